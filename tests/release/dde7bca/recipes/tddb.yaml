# The study of Rhie, Choi, Sung, Moon and Sung: MOS capacitors at 7 V and three temperatures.
procedure: tddb
title: TDDB of 90 Å gate oxide
lot: MOS-90A

oxide:
  thickness: 90 Å
  area: 0.785 mm2            # 1 mm in diameter

use:                         # the pre-check is made at this voltage, and life is projected to here
  voltage: 3.3 V
  temperature: 50 C

cells:
  - {voltage: 7 V, temperature: 170 C, units: 20, duration: 1000 h}
  - {voltage: 7 V, temperature: 200 C, units: 20, duration: 60 h}
  - {voltage: 7 V, temperature: 250 C, units: 20, duration: 10 h}

soak: {tolerance: 2 C, time: 15 min, log_every: 4 h}   # every readout logs the oven too
readouts: {spacing: logarithmic, count: 10}
compliance: 100 uA
breakdown: {current: 10 uA}
precheck: {short_above: 1 uA, open_below: 10 pA}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    beta: 0.53
    eta: 1317 h
    at: {voltage: 7 V, temperature: 170 C}
    activation_energy: 0.894 eV
    shorts: 2 %
    opens: 2 %
