# Yield lost against reliability gained by burning in a gate oxide: the example of Kim.
title: Burn-in of a 32 Å gate oxide
conditioning: paper             # or exact; the other is shown beside it

oxide:
  thickness: 32 Å

defects:
  per_unit: 1.87221807
  distribution: poisson         # or negative-binomial (with clustering), murphy, seeds
  commonest_size: 10 Å
  fatal_size: 24 Å

burn_in: {voltage: 2 V, temperature: 125 C, time: 24 h}

# The paper states no use voltage, costs or candidates. Those below are only an illustration.
use: {voltage: 1.5 V, temperature: 27 C, time: 2 years}

costs:                          # for one unit, in any one currency
  units: 1000
  price: 10
  field_failure: 100
  setup: 0.5
  per_hour: 0.02

candidates:                     # the best time is found for each pair
  voltages: [1.6 V, 1.8 V, 2 V]
  temperatures: [85 C, 125 C]
