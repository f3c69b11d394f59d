# JESD47, for a product in a plastic package. Its text was not seen: these rules are as a chip maker's
# reliability report quotes them, or recalled. Each rule's `evidence` says which.
title: JESD47
evidence: second hand

tests:
  HTOL:
    name: High-temperature operating life
    method: JESD22-A108
    conditions: [{procedure: htol, junction_temperature: 125 C, duration: 1000 h}]
    lots: 3
    units: 77
    window: 168 h
    high_voltage_window: 96 h
    mission: {activation_energy: 0.7 eV}
    evidence: {mission: recalled}
  ELFR:
    name: Early life failure rate
    method: JESD74
    conditions: [{procedure: burn-in, junction_temperature: 125 C, duration: 48 h}]
    lots: 3                  # the sample depends on the ppm to be shown: give `units` in your plan
    evidence: {conditions: recalled}
  LTOL: {name: Low-temperature operating life, method: JESD22-A108, applies_to: a technology that is prone to hot-carrier wear, evidence: recalled}
  HTSL:
    name: High-temperature storage life
    method: JESD22-A103
    conditions: [{procedure: hts, temperature: 150 C, duration: 1000 h}]
    lots: 3
    units: 25
    window: 168 h
    evidence: {conditions: recalled}
  NVM: {name: Endurance and data retention, method: JESD22-A117, applies_to: parts with non-volatile memory, evidence: recalled}
  THB/HAST:
    name: Biased humidity
    method: JESD22-A101, A110
    conditions:
      - {procedure: hast, temperature: 130 C, humidity: 85 %, duration: 96 h}
      - {procedure: hast, temperature: 110 C, humidity: 85 %, duration: 264 h}
      - {procedure: thb, temperature: 85 C, humidity: 85 %, duration: 1000 h}
    lots: 3
    units: 25
    preconditioning: &rated-level {reflows: 3}   # at the part's own moisture level
    window: 48 h
    mission: {activation_energy: 0.8 eV, humidity_exponent: 3}
    evidence: {preconditioning: recalled, mission: recalled}
  AC/UHST:
    name: Unbiased humidity
    method: JESD22-A102, A118
    conditions:
      - {procedure: unbiased-hast, temperature: 130 C, humidity: 85 %, duration: 96 h}
      - {procedure: unbiased-hast, temperature: 110 C, humidity: 85 %, duration: 264 h}
      - {procedure: pct, temperature: 121 C, humidity: 100 %, duration: 96 h}
    lots: 3
    units: 25
    preconditioning: *rated-level
    window: 48 h
    evidence: {preconditioning: recalled, window: recalled}
  TC:
    name: Temperature cycling
    method: JESD22-A104
    conditions:              # B, C, G, K and J
      - {procedure: temperature-cycling, cold: -55 C, hot: 125 C, cycles: 700}
      - {procedure: temperature-cycling, cold: -65 C, hot: 150 C, cycles: 500}
      - {procedure: temperature-cycling, cold: -40 C, hot: 125 C, cycles: 850}
      - {procedure: temperature-cycling, cold: 0 C, hot: 125 C, cycles: 1500}
      - {procedure: temperature-cycling, cold: 0 C, hot: 100 C, cycles: 2300}
    lots: 3
    units: 25
    preconditioning: *rated-level
    mission: {swing_exponent: 4}
    evidence: {conditions: recalled, preconditioning: recalled, mission: recalled}

  # The standard asks for a class, and sets no level. Each run is judged by its own target.
  HBM: {name: "ESD, human body model", method: JS-001, conditions: [{procedure: hbm-classify}], lots: 1, units: 3, evidence: recalled}
  CDM: {name: "ESD, charged device model", method: JS-002, conditions: [{procedure: cdm-classify}], lots: 1, units: 3, evidence: recalled}
  LU: {name: Latch-up, method: JESD78, conditions: [{procedure: latchup, trigger: 100 mA}], lots: 1, units: 3, evidence: recalled}
  ED: {name: Electrical parameter assessment, method: JESD86, evidence: recalled}
  SER: {name: Soft error rate, method: JESD89, applies_to: parts with much memory, evidence: recalled}
  BS: {name: Wire bond shear, method: JESD22-B116, applies_to: wire-bonded parts, evidence: recalled}
  BPS: {name: Wire bond pull, method: MIL-STD-883 2011, applies_to: wire-bonded parts, evidence: recalled}
  SBS: {name: Solder ball shear, method: JESD22-B117, applies_to: ball grid arrays, evidence: recalled}
  SD: {name: Solderability, method: J-STD-002, evidence: recalled}
  WSR: {name: Tin whisker acceptance, method: JESD22-A121, applies_to: tin-plated parts, evidence: recalled}
