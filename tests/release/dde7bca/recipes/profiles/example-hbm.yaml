# NOT ANY VENDOR'S COMMANDS. This is the language of Stressbench's own simulated HBM tester.
# Copy the file, and replace each command with the one in your tester's manual. docs/esd.md has every key.
description: Stressbench's simulated HBM tester

identity: {send: "*IDN?", reply: "{maker},SIM-HBM,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "0,*"}

commands:
  level: ":PULS:VOLT {volts:.0f}"
  read_level: {send: ":PULS:VOLT?", reply: "{volts}"}
  route: ":ROUT:PULS {pin},{returns}"      # terminal A, then the pins of terminal B
  meter: ":ROUT:MET {pin},{returns}"       # a pin to the SMU's port, for leakage curves
  arm: ":ARM ON"
  is_armed: {send: ":ARM?", yes: "1", no: "0"}
  fire: {send: ":PULS:FIRE?", reply: DONE, takes: 1 s}
  disarm: ":ARM OFF"
  interlock_closed: {send: ":SYST:LID?", yes: CLOSED, no: OPEN}
