# A starter for `driver: smu-profile`, in the Keithley 2400's SCPI, which many other SMUs accept.
# Copy it, and check every line against your SMU's manual. docs/profiles.md has every key.
# Then try it with no parts in: stressbench doctor --station NAME --exercise
description: A plain SCPI source-measure unit with one channel

# Put your model in place of SIM-SMU, so that no other instrument at that address is ever driven.
identity: {send: "*IDN?", reply: "{maker},SIM-SMU,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "*No error*"}
current_floor: 300 pA   # the data sheet's offset on the lowest current range

commands:
  abort: ":ABOR"
  on: ":OUTP ON"
  off: ":OUTP OFF"
  is_on: {send: ":OUTP?", yes: "1", no: "0"}
  sources_voltage: {send: ":SOUR:FUNC?", yes: "VOLT*", no: "CURR*"}
  # Both quantities must be measured, not echoed. This must not switch the output on, as :MEAS? does.
  measure: {send: ":READ?", reply: "{volts},{amperes},*", takes: 10 s}

  # After *RST, add any line that selects the rear terminals or arms the interlock.
  set_up_voltage:
    send: ["*RST", ":SOUR:FUNC VOLT", ':SENS:FUNC "VOLT","CURR"', ":SENS:CURR:RANG:AUTO ON", ":FORM:ELEM VOLT,CURR,STAT"]
    takes: 5 s
  voltage_range: ":SOUR:VOLT:RANG {volts}"
  voltage_level: ":SOUR:VOLT {volts}"
  current_limit: ":SENS:CURR:PROT {amperes}"
  read_voltage_level: {send: ":SOUR:VOLT?", reply: "{volts}"}
  read_current_limit: {send: ":SENS:CURR:PROT?", reply: "{amperes}"}

  # Remove these six if it sources only voltage.
  set_up_current:
    send: ["*RST", ":SOUR:FUNC CURR", ':SENS:FUNC "VOLT","CURR"', ":SENS:VOLT:RANG:AUTO ON", ":FORM:ELEM VOLT,CURR,STAT"]
    takes: 5 s
  current_range: ":SOUR:CURR:RANG {amperes}"
  current_level: ":SOUR:CURR {amperes}"
  voltage_limit: ":SENS:VOLT:PROT {volts}"
  read_current_level: {send: ":SOUR:CURR?", reply: "{amperes}"}
  read_voltage_limit: {send: ":SENS:VOLT:PROT?", reply: "{volts}"}

  # Sent only if the role or the recipe gives `sense`, `nplc`, `current_range` or `voltage_range`.
  remote_sense: ":SYST:RSEN ON"
  nplc: ":SENS:CURR:NPLC {cycles}"
  lowest_current_range: ":SENS:CURR:RANG:AUTO:LLIM {amperes}"
  lowest_voltage_range: ":SENS:VOLT:RANG:AUTO:LLIM {volts}"

  # Sent only if the role has `interlock: true`. Despite its name, a 2400 answers 1 when it is closed.
  interlock_closed: {send: ":OUTP:INT:TRIP?", yes: "1", no: "0"}
