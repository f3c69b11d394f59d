# Wafer-level TDDB on a manual prober: three voltages and two areas, with soft and hard breakdown as two lives.
procedure: tddb
title: Wafer-level TDDB of a 2.2 nm gate oxide
lot: Demo W01

oxide: {thickness: 2.2 nm, area: 100 um2}   # of the cells that give no area of their own
use: {voltage: 1.2 V, temperature: 125 C}

cells:   # each spread over the wafer, so that a gradient does not pass for an acceleration
  - voltage: 3.5 V
    temperature: 125 C
    duration: 1000 s
    units: 8
    dies: [[-1, 3], [-2, 2], [2, 1], [-3, 0], [1, 0], [-1, -1], [2, -2], [0, -3]]
  - voltage: 3.65 V
    temperature: 125 C
    duration: 300 s
    units: 8
    dies: [[0, 3], [1, 2], [-3, 1], [0, 1], [3, 0], [1, -1], [-2, -2], [-1, -3]]
  - voltage: 3.8 V
    temperature: 125 C
    duration: 100 s
    units: 8
    dies: [[1, 3], [-1, 2], [3, 1], [-2, 0], [2, 0], [-3, -1], [0, -2], [1, -3]]
  - voltage: 3.5 V
    temperature: 125 C
    area: 1000 um2
    duration: 300 s
    units: 8
    dies: [[0, 2], [2, 2], [-2, 1], [1, 1], [0, 0], [-2, -1], [3, -1], [-1, -2]]

readouts: {every: 0.1 s}     # this close, the SMU samples on its own clock
compliance: 1 mA
precheck: {open_below: 100 pA}
breakdown:
  current: 100 uA            # hard breakdown
  step: 2                    # soft breakdown: a step,
  variance: 100              # or noise of this many times the first readings' variance
  stop_at: hard

voltage_law: power
target: {life: 10 years, failed: 0.01 %, area: 0.1 cm2}

simulation:
  parts:
    beta: 1.3
    eta: 20 s
    at: {voltage: 3.6 V, temperature: 125 C}
    voltage_exponent: 44
    leakage: 50 nA
    soft_breakdowns: 70 %
    soft_step: 3
