# Latch-up at room temperature: the I-test in four steps, and the supply overvoltage test.
procedure: latchup
title: Latch-up of Demo16, class I
lot: D16-A
device: devices/demo16.yaml
units: 3
class: I

triggers: [50 mA, 100 mA, 150 mA, 200 mA]
required: 100 mA             # the verdict is given here; the higher steps find the margin
width: 5 ms
supply_limit: 250 mA         # above the triggers; or one for each: {VDD1: 220 mA, VDD2: 300 mA}
post_test: entered           # the operator is asked for each unit's data-sheet test

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    weak_pins:
      - {pin: 9, polarity: negative, trigger: 170 mA}
    clamp_only: [16]
