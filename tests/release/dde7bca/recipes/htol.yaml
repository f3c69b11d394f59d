# High-temperature operating life: the usual qualification of 3 lots of 77 with no failure. Station: burn-in.
procedure: htol
title: HTOL, 3 lots of 77 for 1000 h

units: data/htol-units.csv   # serial, lot, board, socket

temperature: 125 C
duration: 1000 h
readouts: [168 h, 500 h, 1000 h]
log_every: 1 h
soak: {tolerance: 3 C, time: 15 min}

rails:                       # up in this order, and down in the reverse; each limit is for a whole board
  - {name: core, voltage: 1.32 V, current_limit: 1.5 A, over_voltage: 1.5 V}
  - {name: io, voltage: 3.6 V, current_limit: 0.5 A}

monitor:                     # each unit's current on the core rail
  short_above: 50 mA
  open_below: 0.5 mA
  drift: 30 %
  runaway: 20 %

parameters:                  # measured by SMU before stress and at each readout
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}

sampling: {units: 77, accept: 0}

use: {temperature: 55 C}     # of the junction
acceleration:
  activation_energy: 0.7 eV
  theta_ja: 0 C/W            # put in your package's, in its socket, to allow for self-heating

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    current: 10 mA
    drift: 3 %
    wear_out: {beta: 4, eta: 50000 h}
