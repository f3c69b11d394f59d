# NBTI of a p-channel transistor on a hot chuck: three gate voltages, and Vt read first after each stress.
procedure: bti
title: NBTI of a 1.5 V p-channel transistor
lot: Demo W02

transistor: {channel: p, width: 10 um, length: 0.18 um}
use: {voltage: -1.5 V, temperature: 125 C}

cells:   # the voltage is the gate's
  - {voltage: -2.3 V, temperature: 125 C, duration: 10000 s, units: 3, dies: [[-2, 1], [0, 0], [2, -1]]}
  - {voltage: -2.7 V, temperature: 125 C, duration: 10000 s, units: 3, dies: [[0, 2], [-2, -1], [2, 0]]}
  - {voltage: -3.1 V, temperature: 125 C, duration: 10000 s, units: 3, dies: [[2, 1], [-2, 0], [0, -2]]}

readouts: [1 s, 10 s, 100 s, 1000 s]   # and at the end
measure: {delay: 20 ms}
compliance: {gate: 10 uA, drain: 10 mA}
criterion: {parameter: vt, shift: 50 mV}
recovery: {correct: true, exponent: 0.17}   # take the shifts back to no delay. The report gives both

voltage_law: power
target: {life: 10 years, failed: 0.1 %}

simulation:
  parts:
    exponent: 0.16
    life: 500000 s         # the median time to `shift`
    shift: 50 mV
    at: {voltage: -2.7 V, temperature: 125 C}
    voltage_exponent: 22
    sigma: 0.3
    recoverable: 70 %
