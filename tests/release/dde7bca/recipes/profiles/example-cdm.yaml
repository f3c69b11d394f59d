# NOT ANY VENDOR'S COMMANDS. This is the language of Stressbench's own simulated CDM tester.
# Copy the file, and replace each command with the one in your tester's manual. docs/esd.md has every key.
description: Stressbench's simulated CDM tester

identity: {send: "*IDN?", reply: "{maker},SIM-CDM,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "0,*"}

commands:
  level: ":PULS:VOLT {volts:.1f}"          # of the field plate
  read_level: {send: ":PULS:VOLT?", reply: "{volts}"}
  route: {send: ":PROB:PIN {pin}", takes: 5 s}
  route_module: {send: ":PROB:MOD", takes: 5 s}   # to the centre of a verification module
  arm: ":ARM ON"
  is_armed: {send: ":ARM?", yes: "1", no: "0"}
  fire: {send: ":PULS:FIRE?", reply: DONE, takes: 5 s}
  disarm: ":ARM OFF"
  interlock_closed: {send: ":SYST:LID?", yes: CLOSED, no: OPEN}
