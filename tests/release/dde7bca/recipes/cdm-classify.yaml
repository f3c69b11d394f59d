# The CDM class of the 16-pin example part: three fresh units a level, from TC 250 up.
procedure: cdm-classify
title: CDM classification of Demo16
lot: DEMO-1
device: devices/demo16.yaml

expected: 500 V              # the ladder is entered at half of this
target: 500 V                # for the verdict
plate: {factor: 1.0}         # from the tester's verification

leakage: {}                  # curves before and after, which warn and name the weak pins
post_test: entered           # the operator gives each unit's result; or measured, or imported

simulation:                  # the truth in a dry run; the procedure never sees it
  parts:
    fails_at: 1200 V
    weak_pins: {9: 650 V}
