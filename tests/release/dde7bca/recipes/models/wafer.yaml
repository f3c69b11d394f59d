# Which dies to ship, burn in or scrap: the example of Yuan, Chen and Kuo.
title: Differential burn-in of a 200 mm wafer

life:
  extrinsic: {beta: 0.5, eta: 1000 h}     # defective dies only
  intrinsic: {beta: 2, eta: 100000 h}     # wear-out of every die

warranty: 10000 h

costs:                                    # for one die, in any one currency
  setup: 10
  per_hour: 0.05
  scrap: 200                              # a die that fails in burn-in, or is scrapped untested
  field_failure: 1000

wafer:                                    # --dies replaces this section
  diameter: 20 cm
  edge_exclusion: 2.5 mm                  # to a die's centre
  pitch: 0.8 cm
  defects: {centre: 0.01, per_cm: 0.01, per_cm2: 0.001}   # mean number a die, by distance from the centre
  # zones: [{beyond: 8 cm, add: 0.25}]    # the paper's second case: a ring of defects near the edge
