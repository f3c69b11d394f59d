# A production screen, which is expected to find failures. It has no sampling plan. Station: burn-in.
procedure: burn-in
title: Burn-in, 48 h at 125 °C

lots: {A: 77, B: 77, C: 77}  # in place of a spreadsheet: A-001 to A-077, and so on

temperature: 125 C
duration: 48 h
log_every: 15 min

rails:
  - {name: core, voltage: 1.32 V, current_limit: 1.5 A}
  - {name: io, voltage: 3.6 V, current_limit: 0.5 A}
monitor: {short_above: 50 mA, open_below: 0.5 mA, drift: 30 %}
parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}

use: {temperature: 55 C, voltage: 1.2 V}
acceleration: {activation_energy: 0.7 eV, gamma: 4 /V, theta_ja: 120 C/W}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    theta_ja: 120 C/W
    defects: {share: 5 %, beta: 0.7, eta: 6 h}
    modes: [short, open, drift, runaway]
