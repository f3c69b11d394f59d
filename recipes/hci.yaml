# Hot carriers in an n-channel transistor at room temperature: three drain voltages.
procedure: hci
title: Hot carriers in a 1.8 V n-channel transistor
lot: Demo W02

transistor: {channel: n, width: 10 um, length: 0.5 um}
use: {voltage: 1.8 V}

cells:   # the voltage is the drain's. Take each gate voltage from the peak of a spare part's substrate current
  - {voltage: 2.8 V, gate: 1.4 V, duration: 10000 s, units: 3}
  - {voltage: 3.2 V, gate: 1.6 V, duration: 10000 s, units: 3}
  - {voltage: 3.6 V, gate: 1.8 V, duration: 10000 s, units: 3}

readouts: [10 s, 100 s, 1000 s, 3000 s]   # and at the end
compliance: {gate: 10 uA, drain: 20 mA}
criterion: {parameter: idlin, change: 10 %}

voltage_law: reciprocal
target: {life: 0.2 years, failed: 0.1 %}   # of DC stress, which stands for a longer life of switching

simulation:
  parts:
    exponent: 0.45
    life: 10000 s          # the median time to `loss`
    loss: 10 %
    at: {voltage: 3.2 V, temperature: 25 C}
    voltage_coefficient: 70 V
    sigma: 0.2
