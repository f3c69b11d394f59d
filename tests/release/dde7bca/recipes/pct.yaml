# Pressure cooker test. Saturated steam at 121 C is at 2 atm. Station: humidity.
procedure: pct
title: PCT, 121 °C and 100% RH
lots: {A: 25, B: 25, C: 25}

temperature: 121 C
humidity: 100 %
duration: 168 h
readouts: [48 h, 96 h]

parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    corrosion: {beta: 4, eta: 100000 h}      # at 85 C and 85 %, under bias
