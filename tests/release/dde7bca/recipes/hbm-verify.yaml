# Qualification of an HBM tester to JS-001: ±1, ±2 and ±4 kV into a short, then ±1 and ±4 kV into 500 Ω.
procedure: hbm-verify
title: Certificate of HBM tester verification
check: qualification         # or routine: ±1 and ±4 kV into a short

reference_pins: [1, 2]       # the longest path of the fixture board on terminal A, the shortest on B
sensor:                      # the current probe, into 50 Ω
  sensitivity: 1 V/A
  bandwidth: 200 MHz

# To rehearse a faulty tester:
# simulation:
#   parts:
#     tester: {capacitance: 130 %}
