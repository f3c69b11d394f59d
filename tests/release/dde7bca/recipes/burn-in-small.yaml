# One board with no relays, whose units are tested on another tester. Station: burn-in-small.
procedure: burn-in
title: Burn-in of an engineering lot

lots: {E: 12}

temperature: 125 C
duration: 24 h

rails:
  - {name: core, voltage: 1.32 V, current_limit: 0.5 A}
monitor: {short_above: 50 mA, open_below: 0.5 mA, drift: 30 %}

parameters:                  # with no `force`, these come from a file
  - {name: fmax, min: 400 MHz}
sampling: {accept: 0}

use: {temperature: 55 C}

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    mishaps:
      - {socket: 7, at: 9 h, mode: short}
