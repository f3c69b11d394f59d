# High-temperature reverse bias of 20 power transistors, fed by one SMU. Station: htrb.
# For HTGB write `procedure: htgb`, and the gate's voltage, of either sign.
procedure: htrb
title: HTRB, 20 parts at 600 V for 1000 h

lots: {A: 20}

temperature: 175 C
duration: 1000 h
readouts: [168 h, 500 h]
log_every: 2 h

rails:                       # the limit is for the whole board
  - {name: drain, voltage: 600 V, current_limit: 5 mA}

monitor:                     # each unit's leakage, hot
  short_above: 200 uA
  open_below: 0 A            # it must also hold when the parts are cold, and hardly leak
  runaway: 50 %
  ignore_below: 100 nA       # a change under this level is noise

parameters:                  # at room temperature. The larger allowance counts
  - {name: idss, force: 600 V, compliance: 100 uA, max: 10 uA, shift: 100 % or 1 uA}

sampling: {units: 20, accept: 0}
safe_state: {mode: cool_under_bias, cool_to: 35 C}

use: {temperature: 100 C}    # of the junction
acceleration: {activation_energy: 0.7 eV}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    current: 10 uA
    wear_out: {beta: 3, eta: 50000 h}
  fixture: {bulk_capacitance: 100 nF}
