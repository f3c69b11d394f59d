# Fatigue of a plastic BGA's solder joints: the measurements of Lee, Shin, Hahn, Evans, Kim and Lee.
title: Solder-joint fatigue of a plastic BGA

cycle:
  cold: 0 C
  hot: 100 C
  dwell: 10 min
  period: 30 min                # assumed; only other_cycles depend on it

ductility: 0.325                # eutectic tin-lead

distance:                       # from the package's centre to the most strained ball
  unit: mm
  values: [8.181, 8.119, 8.157, 8.124, 8.141, 8.119, 8.134, 8.119, 8.138, 8.108,
           8.150, 8.102, 8.131, 8.132, 8.134, 8.121, 8.133, 8.111, 8.127, 8.113]
height:
  unit: µm
  values: [550.31, 560.16, 555.24, 563.45, 568.38, 571.66, 566.74,
           558.52, 568.38, 568.38, 576.59, 574.95, 573.16, 581.52]
board_expansion:
  unit: ppm/C
  values: [24.22, 23.33, 23.71, 23.81, 23.27, 23.85]
package_expansion:
  unit: ppm/C
  values: [7.56, 9.85, 7.88, 8.67, 8.86, 9.26]

draws: 1000000
seed: 1

tested: {mu: 9.3943, sigma: 0.1151, units: 27}

other_cycles:                   # an illustration, not the paper's
  - {name: office, cold: 25 C, hot: 65 C, period: 8 h}
  - {name: condition B, cold: -55 C, hot: 125 C, period: 1 h}
