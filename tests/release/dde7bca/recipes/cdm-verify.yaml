# The routine check of a CDM tester to JS-002: ten discharges of each polarity at TC 500.
procedure: cdm-verify
title: Certificate of CDM tester verification
check: routine               # or quarterly (TC 125 to 1000), or qualification (the same at 6 GHz)

modules: [small, large]      # a routine check needs only the one nearer your package's size
bandwidth: 1 GHz
sensor:
  resistance: 1 ohm          # as measured
  attenuation_db: 20
plate: {factor: 1.0}         # the report gives the factor, or the offset, that centres the peak

# To rehearse a faulty tester:
# simulation:
#   parts:
#     tester: {inductance: 250 %}
