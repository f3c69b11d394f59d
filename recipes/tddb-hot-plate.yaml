# One capacitor on a hot plate or chuck whose dial you turn, with a lone SMU.
procedure: tddb
title: Ten-minute stress of one capacitor at 125 °C

oxide:
  thickness: 90 Å

use:
  voltage: 3.3 V

cells:
  - {voltage: 7 V, temperature: 125 C, units: 1, duration: 10 min}

soak: {time: 5 min}          # counted from when you say that the plate is at temperature
readouts: {spacing: continuous, every: 2 s}
compliance: 100 uA
breakdown: {current: 10 uA, step: 10}
precheck: {short_above: 1 uA, open_below: 10 pA}
