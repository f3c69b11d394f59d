procedure: vramp
title: V-ramp of 90 Å gate oxide

units: [A1, A2, A3, A4, A5]
use: 3.3 V
stop: 14 V
step: 0.1 V
dwell: 0.1 s
must_hold: 7.2 V

breakdown: 50 uA
leakage: 1 uA
open_below: 10 pA
compliance: 100 uA

simulation:
  parts:
    beta: 2
    eta: 1 s
    at: {voltage: 10 V, temperature: 25 C}
    voltage_acceleration: 3.5 /V
    leakage: 50 nA
