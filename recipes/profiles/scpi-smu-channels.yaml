# A starter for `driver: smu-profile` with several channels, in the Keysight B2900's SCPI.
# Copy it, and check every line against your SMU's manual. docs/profiles.md has every key.
# Then try it with no parts in: stressbench doctor --station NAME --exercise
description: A plain SCPI source-measure unit with several channels

# Put your model in place of SIM-SMU, so that no other instrument at that address is ever driven.
identity: {send: "*IDN?", reply: "{maker},SIM-SMU,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "*No error*"}
current_floor: 400 pA   # the data sheet's offset on the lowest current range in use

commands:
  abort: ":ABOR (@{channel})"
  on: ":OUTP{channel} ON"
  off: ":OUTP{channel} OFF"
  is_on: {send: ":OUTP{channel}?", yes: "1", no: "0"}
  sources_voltage: {send: ":SOUR{channel}:FUNC:MODE?", yes: "VOLT*", no: "CURR*"}
  # Measuring must not switch the output on.
  measure: {send: ":OUTP{channel}:ON:AUTO 0;:MEAS? (@{channel})", reply: "{volts},{amperes},*", takes: 10 s}

  # No *RST here: it would drop the other channels too.
  set_up_voltage:
    - ":OUTP{channel}:ON:AUTO 0;:OUTP{channel}:PROT OFF;:OUTP{channel}:OFF:AUTO OFF"
    - ":SOUR{channel}:WAIT:GAIN 1;:SOUR{channel}:WAIT:OFFS 0;:SENS{channel}:WAIT:GAIN 1;:SENS{channel}:WAIT:OFFS 0"
    - ":SOUR{channel}:FUNC:MODE VOLT;:SOUR{channel}:FUNC DC;:SOUR{channel}:VOLT:MODE FIX;:SOUR{channel}:VOLT 0"
    - ':SENS{channel}:REM OFF;:SENS{channel}:FUNC:OFF:ALL;:SENS{channel}:FUNC "VOLT","CURR"'
    - ":SENS{channel}:CURR:RANG:AUTO ON;:SENS{channel}:CURR:NPLC 1;:FORM ASC;:FORM:ELEM:SENS VOLT,CURR,STAT"
    - ":SENS{channel}:CURR:RANG:AUTO:LLIM 1e-7"   # or autorange stops wherever it was last told to
  voltage_range: ":SOUR{channel}:VOLT:RANG {volts}"
  voltage_level: ":SOUR{channel}:VOLT {volts}"
  current_limit: ":SENS{channel}:CURR:PROT {amperes}"
  read_voltage_level: {send: ":SOUR{channel}:VOLT?", reply: "{volts}"}
  read_current_limit: {send: ":SENS{channel}:CURR:PROT?", reply: "{amperes}"}

  set_up_current:
    - ":OUTP{channel}:ON:AUTO 0;:OUTP{channel}:PROT OFF;:OUTP{channel}:OFF:AUTO OFF"
    - ":SOUR{channel}:WAIT:GAIN 1;:SOUR{channel}:WAIT:OFFS 0;:SENS{channel}:WAIT:GAIN 1;:SENS{channel}:WAIT:OFFS 0"
    - ":SOUR{channel}:FUNC:MODE CURR;:SOUR{channel}:FUNC DC;:SOUR{channel}:CURR:MODE FIX;:SOUR{channel}:CURR 0"
    - ':SENS{channel}:REM OFF;:SENS{channel}:FUNC:OFF:ALL;:SENS{channel}:FUNC "VOLT","CURR"'
    - ":SENS{channel}:VOLT:RANG:AUTO ON;:SENS{channel}:CURR:NPLC 1;:FORM ASC;:FORM:ELEM:SENS VOLT,CURR,STAT"
  current_range: ":SOUR{channel}:CURR:RANG {amperes}"
  current_level: ":SOUR{channel}:CURR {amperes}"
  voltage_limit: ":SENS{channel}:VOLT:PROT {volts}"
  read_current_level: {send: ":SOUR{channel}:CURR?", reply: "{amperes}"}
  read_voltage_limit: {send: ":SENS{channel}:VOLT:PROT?", reply: "{volts}"}

  # Sent only if the role or the recipe gives `sense`, `nplc`, `current_range` or `voltage_range`.
  remote_sense: ":SENS{channel}:REM ON"
  nplc: ":SENS{channel}:CURR:NPLC {cycles}"
  lowest_current_range: ":SENS{channel}:CURR:RANG:AUTO:LLIM {amperes}"
  lowest_voltage_range: ":SENS{channel}:VOLT:RANG:AUTO:LLIM {volts}"

  # Sent only if the role has `interlock: true`.
  interlock_closed: {send: ":SYST:INT:TRIP?", yes: "0", no: "1"}
