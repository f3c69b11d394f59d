# Conditions: A is -55 to 85 C, B -55 to 125 C, C -65 to 150 C. Station: cycling.
procedure: temperature-cycling
title: Temperature cycling, condition B
lots: {A: 25, B: 25}

condition: B
cycles: 200
readouts: [100]
dwell: 10 min
chains: {open_above: 1 kohm, rise: 20 %}

parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}

simulation:                  # the truth in a dry run; the procedure never sees it
  chamber: {rate: 15 C/min, time_constant: 1 min, load_lag: 1 min}
  parts:
    fatigue: {beta: 6, eta: 5000, swing: 180 C}
