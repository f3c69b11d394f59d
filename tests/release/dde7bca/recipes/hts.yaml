# High-temperature storage, without bias. Station: burn-in.
procedure: hts
title: High-temperature storage, 150 °C
lots: {A: 25, B: 25, C: 25}

temperature: 150 C
duration: 1000 h
readouts: [500 h]

parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    storage: {beta: 4, eta: 200000 h}        # at 125 C
