# A voltage ramp to breakdown. Two rates give the voltage acceleration, and so the life at a constant voltage.
procedure: v-ramp
title: V-ramp of a 9 nm gate oxide
lot: Demo W01

oxide: {thickness: 9 nm, area: 0.01 mm2}
use: {voltage: 3.3 V}        # the ramp starts here, and the pre-test and post-test are made here

pretest: {short_above: 1 uA, open_below: 100 pA}
ramp: {step: 0.1 V, stop: 14 V}
cells:
  - {rate: 1 V/s, units: 12}
  - {rate: 0.1 V/s, units: 12}
compliance: 1 mA
breakdown: {current: 100 uA, step: 10}

accept: {voltage: 7.2 V, units: 22}   # 8 MV/cm, with two spares

simulation:
  parts:
    beta: 2
    eta: 1 s
    at: {voltage: 10 V, temperature: 25 C}
    voltage_acceleration: 3.5 /V
    leakage: 500 nA
