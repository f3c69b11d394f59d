# The part of latchup.yaml at its maximum operating temperature, where pin 9 no longer passes.
procedure: latchup
title: Latch-up of Demo16, class II
product: {max_temperature: 125 C}   # class II is at this temperature
lot: D16-A
device: devices/demo16.yaml
units: 3
class: II
temperature: 125 C
soak: {tolerance: 2 C, time: 10 min}

triggers: [50 mA, 100 mA]
supply_limit: 150 mA

simulation:
  parts:
    weak_pins:
      - {pin: 9, polarity: negative, trigger: 170 mA}   # at 25 °C
    clamp_only: [16]
