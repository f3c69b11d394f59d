# One capacitor on a lone SMU for a minute: a first run on any bench.
procedure: tddb
title: One-minute stress of one capacitor

oxide:
  thickness: 90 Å

use:
  voltage: 3.3 V

cells:
  - {voltage: 7 V, units: 1, duration: 60 s}

readouts: {spacing: continuous, every: 0.5 s}
compliance: 100 uA
breakdown: {current: 10 uA, step: 10}
precheck: {short_above: 1 uA, open_below: 50 pA}   # a zeroed 2400 resolves about 30 pA
