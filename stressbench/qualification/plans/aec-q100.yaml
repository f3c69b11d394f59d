# AEC-Q100, table 2. The conditions are rev H's, from a transcription; the samples are from rev H's test plan
# template. Later revisions were not seen. Each rule's `evidence` says how far it can be relied on.
title: AEC-Q100 rev H
evidence: second hand
grades:
  0: {cold: -40 C, hot: 150 C}
  1: {cold: -40 C, hot: 125 C}
  2: {cold: -40 C, hot: 105 C}
  3: {cold: -40 C, hot: 85 C}

tests:
  THB/HAST:
    number: A2
    name: Biased humidity
    method: JESD22-A101, A110
    conditions:
      - {procedure: hast, temperature: 130 C, humidity: 85 %, duration: 96 h}
      - {procedure: hast, temperature: 110 C, humidity: 85 %, duration: 264 h}
      - {procedure: thb, temperature: 85 C, humidity: 85 %, duration: 1000 h}
    lots: 3
    units: 77
    preconditioning: &level-3 {msl: 3, reflows: 3}
    tested_at: [room, hot]
    window: 48 h
    mission: {activation_energy: 0.8 eV, humidity_exponent: 3}
    evidence: &sample-read {lots: read, units: read}
  AC/UHST:
    number: A3
    name: Unbiased humidity
    method: JESD22-A102, A118
    conditions:
      - {procedure: unbiased-hast, temperature: 130 C, humidity: 85 %, duration: 96 h}
      - {procedure: unbiased-hast, temperature: 110 C, humidity: 85 %, duration: 264 h}
      - {procedure: unbiased-hast, temperature: 85 C, humidity: 85 %, duration: 1000 h}
      - {procedure: pct, temperature: 121 C, humidity: 100 %, duration: 96 h}
    lots: 3
    units: 77
    preconditioning: *level-3
    tested_at: [room]
    window: 48 h
    evidence: {lots: read, units: read, window: recalled}
  TC:
    number: A4
    name: Temperature cycling
    method: JESD22-A104
    conditions:
      - {grades: [0], procedure: temperature-cycling, cold: -55 C, hot: 150 C, cycles: 2000}
      - {grades: [1], procedure: temperature-cycling, cold: -65 C, hot: 150 C, cycles: 500}
      - {grades: [1], procedure: temperature-cycling, cold: -55 C, hot: 150 C, cycles: 1000}
      - {grades: [2], procedure: temperature-cycling, cold: -55 C, hot: 125 C, cycles: 1000}
      - {grades: [3], procedure: temperature-cycling, cold: -55 C, hot: 125 C, cycles: 500}
    lots: 3
    units: 77
    preconditioning: *level-3
    tested_at: [hot]
    mission: {swing_exponent: 4}
    evidence: *sample-read
  PTC:
    number: A5
    name: Power temperature cycling
    method: JESD22-A105
    applies_to: parts of 1 W or more, with a junction rise of 40 °C or more, or for inductive loads
    lots: 1
    units: 45
    evidence: *sample-read
  HTSL:
    number: A6
    name: High-temperature storage life
    method: JESD22-A103
    conditions:
      - {grades: [0], procedure: hts, temperature: 175 C, duration: 1000 h}
      - {grades: [0], procedure: hts, temperature: 150 C, duration: 2000 h}
      - {grades: [1], procedure: hts, temperature: 150 C, duration: 1000 h}
      - {grades: [1], procedure: hts, temperature: 175 C, duration: 500 h}
      - {grades: [2, 3], procedure: hts, temperature: 125 C, duration: 1000 h}
      - {grades: [2, 3], procedure: hts, temperature: 150 C, duration: 500 h}
    lots: 1
    units: 45
    tested_at: [room, hot]
    window: 168 h
    evidence: *sample-read

  HTOL:
    number: B1
    name: High-temperature operating life
    method: JESD22-A108
    conditions:
      - {grades: [0], procedure: htol, temperature: 150 C, duration: 1000 h}
      - {grades: [1], procedure: htol, temperature: 125 C, duration: 1000 h}
      - {grades: [2], procedure: htol, temperature: 105 C, duration: 1000 h}
      - {grades: [3], procedure: htol, temperature: 85 C, duration: 1000 h}
    lots: 3
    units: 77
    tested_at: [room, cold, hot]
    window: 168 h
    high_voltage_window: 96 h
    mission: {activation_energy: 0.7 eV}
    evidence: *sample-read
  ELFR:
    number: B2
    name: Early life failure rate
    method: AEC-Q100-008
    conditions:
      - {grades: [0], procedure: burn-in, temperature: 150 C, duration: 48 h}
      - {grades: [1], procedure: burn-in, temperature: 125 C, duration: 48 h}
      - {grades: [2], procedure: burn-in, temperature: 105 C, duration: 48 h}
      - {grades: [3], procedure: burn-in, temperature: 85 C, duration: 48 h}
    lots: 3
    units: 800
    tested_at: [room, hot]
    evidence: {lots: read, units: read, conditions: recalled}
  EDR: {number: B3, name: Endurance and data retention, method: AEC-Q100-005, applies_to: parts with non-volatile memory, evidence: recalled}

  WBS: {number: C1, name: Wire bond shear, method: AEC-Q100-001, applies_to: wire-bonded parts, evidence: recalled}
  WBP: {number: C2, name: Wire bond pull, method: MIL-STD-883 2011, applies_to: wire-bonded parts, evidence: recalled}
  SD: {number: C3, name: Solderability, method: J-STD-002, evidence: recalled}
  PD: {number: C4, name: Physical dimensions, method: "JESD22-B100, B108", evidence: recalled}
  SBS: {number: C5, name: Solder ball shear, method: AEC-Q100-010, applies_to: ball grid arrays, evidence: recalled}
  LI: {number: C6, name: Lead integrity, method: JESD22-B105, applies_to: through-hole parts, evidence: recalled}

  # Group D asks for data, and sets no conditions. Each run is judged by its own target.
  EM: {number: D1, name: Electromigration, applies_to: a new technology, conditions: [{procedure: electromigration}]}
  TDDB: {number: D2, name: Dielectric breakdown, applies_to: a new technology, conditions: [{procedure: tddb}]}
  HCI: {number: D3, name: Hot carrier injection, applies_to: a new technology, conditions: [{procedure: hci}]}
  NBTI: {number: D4, name: Bias temperature instability, applies_to: a new technology, conditions: [{procedure: bti}]}
  SM: {number: D5, name: Stress migration, applies_to: a new technology}

  HBM:
    number: E2
    name: ESD, human body model
    method: AEC-Q100-002
    conditions: [{procedure: hbm-classify, edition: AEC-Q100-002, withstands: 2000 V}]
    lots: 1
    units: 3
    tested_at: [room, hot]
  CDM:
    number: E3
    name: ESD, charged device model
    method: AEC-Q100-011
    conditions: [{procedure: cdm-classify, edition: AEC-Q100-011, withstands: 500 V, corners_withstand: 750 V}]
    lots: 1
    units: 3
    tested_at: [room, hot]
  LU:
    number: E4
    name: Latch-up
    method: AEC-Q100-004
    conditions:
      - {grades: [0], procedure: latchup, edition: AEC-Q100-004, temperature: 150 C, trigger: 100 mA}
      - {grades: [1], procedure: latchup, edition: AEC-Q100-004, temperature: 125 C, trigger: 100 mA}
      - {grades: [2], procedure: latchup, edition: AEC-Q100-004, temperature: 105 C, trigger: 100 mA}
      - {grades: [3], procedure: latchup, edition: AEC-Q100-004, temperature: 85 C, trigger: 100 mA}
    lots: 1
    units: 6
    tested_at: [room, hot]
    evidence: {lots: read, units: read, tested_at: read, conditions: recalled}
  ED: {number: E5, name: Electrical distributions, method: AEC-Q100-009, evidence: recalled}
  FG: {number: E6, name: Fault grading, method: AEC-Q100-007, applies_to: parts with digital logic, evidence: recalled}
  CHAR: {number: E7, name: Characterisation, method: AEC-Q003, applies_to: a new technology or part family, evidence: recalled}
  EMC: {number: E9, name: Electromagnetic compatibility, method: SAE J1752/3, applies_to: parts for which the customer asks it, evidence: recalled}
  SC: {number: E10, name: Short-circuit characterisation, method: AEC-Q100-012, applies_to: smart power parts, evidence: recalled}
  SER: {number: E11, name: Soft error rate, method: JESD89, applies_to: parts with 1 Mbit or more of SRAM or DRAM, evidence: recalled}
  LF: {number: E12, name: Lead-free, method: AEC-Q005, applies_to: lead-free parts, evidence: recalled}

  PAT/SBA: {number: F, name: Defect screening in production, method: "AEC-Q001, Q002", evidence: recalled}
  CAVITY: {number: G, name: Cavity package integrity, applies_to: cavity packages, evidence: recalled}
