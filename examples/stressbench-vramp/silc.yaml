procedure: silc
title: Stress-induced leakage of 90 Å gate oxide

units: [A1, A2, A3]
sense: 3.3 V
stress: 7 V
duration: 100 s
max_rise: 2

open_below: 200 pA
compliance: 100 uA

simulation:
  parts:
    beta: 2
    eta: 10 h
    at: {voltage: 7 V, temperature: 25 C}
    leakage: 50 nA
    soft_breakdowns: 100 %
