# Highly accelerated stress test, with bias. The other usual condition is 110 C for 264 h. Station: humidity.
procedure: hast
title: Biased HAST, 130 °C and 85% RH
lots: {A: 25, B: 25, C: 25}

temperature: 130 C
humidity: 85 %
duration: 96 h

rails:
  - {name: core, voltage: 1.32 V, current_limit: 0.8 A}
monitor: {short_above: 50 mA, open_below: 0.5 mA, drift: 30 %}
parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    corrosion: {beta: 4, eta: 100000 h}      # at 85 C and 85 %, under bias
