# The HBM class of the 16-pin example part: three fresh units a level, from 1 kV up.
procedure: hbm-classify
title: HBM classification of Demo16
lot: DEMO-1
device: devices/demo16.yaml

expected: 2 kV               # the ladder is entered at half of this
up_to: 4 kV
target: 2 kV                 # for the verdict

leakage: {limit: 1 uA}       # curves before and after, and the data sheet's limit
post_test: measured          # or entered, or imported

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    fails_at: 5.5 kV
    weak_pins: {7: 2.3 kV, 15: 2.4 kV}
