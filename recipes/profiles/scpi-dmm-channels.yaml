# A starter for `driver: dmm-profile`: a meter with a scanner card, in the Keysight 34970A's SCPI.
# Copy it, and check every line against your meter's manual. Remove the functions that you don't need.
# docs/profiles.md has every key. Then try it: stressbench doctor --station NAME --exercise
description: A plain SCPI multimeter with a scanner card

# Put your model in place of SIM-DMM.
identity: {send: "*IDN?", reply: "{maker},SIM-DMM,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "*No error*"}
words: {K: K, J: J, T: T}   # its names for the types of thermocouple

# Each sets the meter up from any state, and takes one reading.
commands:
  volts: {send: [":CONF:VOLT:DC (@{channel})", ":READ?"], reply: "{volts}"}
  ohms: {send: [":CONF:RES (@{channel})", ":READ?"], reply: "{ohms}"}
  celsius:
    send:
      - ":CONF:TEMP TC,{type},(@{channel})"
      - ":UNIT:TEMP C,(@{channel})"
      - ":TEMP:TRAN:TC:CHEC ON,(@{channel})"   # or an open thermocouple reads whatever its wires pick up
      - ":READ?"
    reply: "{celsius}"
