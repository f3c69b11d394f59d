# Conditions: A is -40 to 85 C, B 0 to 100 C, C -55 to 125 C, D -65 to 150 C. Station: cycling.
procedure: thermal-shock
title: Thermal shock, condition C
lots: {A: 25, B: 25}

condition: C
cycles: 100
dwell: 5 min
reach_within: 5 min          # a cycle in which the load is slower than this does not count
chains: {open_above: 1 kohm, rise: 20 %}

parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}

simulation:                  # the truth in a dry run; the procedure never sees it
  chamber: {rate: 300 C/min, time_constant: 10 s, load_lag: 20 s}
  parts:
    fatigue: {beta: 6, eta: 2500, swing: 180 C}
