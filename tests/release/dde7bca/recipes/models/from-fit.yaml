# A burn-in from your own life test. The data here are simulated: 3,000 parts at 125 °C, 4% of them weak.
title: Burn-in from a two-population fit

life:
  fit: ../data/burn-in-study.csv
  dist: mixture                 # leave this out if `fit` is the JSON that `stressbench life` printed
  time_unit: 78 h               # an hour of that test ages a part as much as 78 h of use

burn_in: {acceleration: 78}     # the oven runs at the test's conditions
warranty: 1 year
costs: {setup: 0.5, per_hour: 0.02, scrap: 8, field_failure: 150}   # optional beside a target
target: {failure_rate: 500 FIT}
