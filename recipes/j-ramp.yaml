# A current ramp to breakdown, for the charge that an oxide can pass.
procedure: j-ramp
title: J-ramp of a 9 nm gate oxide
lot: Demo W01

oxide: {thickness: 9 nm, area: 1000 um2}
use: {voltage: 3.3 V}        # of the pre-test and the post-test

pretest: {short_above: 1 uA, open_below: 100 pA}
ramp: {start: 1 uA, stop: 5 mA, steps_per_decade: 10}
cells:
  - {dwell: 0.1 s, units: 24}
compliance: 18 V
breakdown: {falls_to: 85 %}
charge_limit: 50 C/cm2

accept: {charge: 0.05 C/cm2, units: 22}   # with two spares
voltage_acceleration: 3.5 /V              # from the V-ramps; one pace alone can't give it

simulation:
  parts:
    beta: 2
    eta: 1 s
    at: {voltage: 10 V, temperature: 25 C}
    voltage_acceleration: 3.5 /V
    leakage: 20 uA
