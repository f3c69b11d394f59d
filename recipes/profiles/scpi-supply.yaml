# A starter for `driver: supply-profile`. Copy it, and check every line against your supply's manual.
# docs/profiles.md has every key. Then try it with no parts in: stressbench doctor --station NAME --exercise
description: A plain SCPI power supply

# Put your model in place of SIM-SUPPLY, so that no other instrument at that address is ever driven.
identity: {send: "*IDN?", reply: "{maker},SIM-SUPPLY,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "*No error*"}

# For a supply with one output, remove every ":INST:NSEL {channel}".
commands:
  level: [":INST:NSEL {channel}", ":VOLT {volts}"]
  limit: [":INST:NSEL {channel}", ":CURR {amperes}"]
  on: [":INST:NSEL {channel}", ":OUTP ON"]
  off: [":INST:NSEL {channel}", ":OUTP OFF"]
  is_on: {send: [":INST:NSEL {channel}", ":OUTP?"], yes: "1", no: "0"}
  read_level: {send: [":INST:NSEL {channel}", ":VOLT?"], reply: "{volts}"}
  read_limit: {send: [":INST:NSEL {channel}", ":CURR?"], reply: "{amperes}"}
  measure_voltage: {send: [":INST:NSEL {channel}", ":MEAS:VOLT?"], reply: "{volts}"}
  measure_current: {send: [":INST:NSEL {channel}", ":MEAS:CURR?"], reply: "{amperes}"}

  # Protection. Remove what your supply lacks, and `check` says what that leaves unguarded.
  over_voltage: [":INST:NSEL {channel}", ":VOLT:PROT {volts}"]
  over_voltage_tripped: {send: [":INST:NSEL {channel}", ":VOLT:PROT:TRIP?"], yes: "1", no: "0"}
  trip_on: [":INST:NSEL {channel}", ":CURR:PROT:STAT ON"]
  trip_off: [":INST:NSEL {channel}", ":CURR:PROT:STAT OFF"]
  is_trip_on: {send: [":INST:NSEL {channel}", ":CURR:PROT:STAT?"], yes: "1", no: "0"}
  over_current_tripped: {send: [":INST:NSEL {channel}", ":CURR:PROT:TRIP?"], yes: "1", no: "0"}
  clear_trip: [":INST:NSEL {channel}", ":OUTP:PROT:CLE"]

  # NOT ANY VENDOR'S COMMAND, but our simulator's. It is sent only if the role has `interlock: true`.
  interlock_closed: {send: ":SYST:LID?", yes: CLOSED, no: OPEN}
