# The commands of Stressbench's simulated latch-up tester. No real tester takes them: copy this file, and
# put in those of your tester's manual. docs/latchup.md says what each must do.
description: Stressbench's example latch-up tester
identity: {send: "*IDN?", reply: "{maker},Example latch-up tester,{serial},{firmware}"}
errors: {send: ":SYST:ERR?", none: "0,*"}
commands:
  contact: {send: ":PIN:CONT? {pins}", yes: CLOSED, no: OPEN}
  ground: ":PIN:GRO {pins}"
  supply: ":PIN:FORC {volts},{amps},{pins}"
  drive: ":PIN:FORC {volts},{amps},{pins}"
  current_pulse: {send: ":PULS:CURR? {amps},{volts},{seconds},{pins}", reply: "{volts},{amps}"}
  voltage_pulse: {send: ":PULS:VOLT? {volts},{amps},{seconds},{pins}", reply: "{volts},{amps}"}
  supply_current: {send: ":PIN:CURR? {pins}", reply: "{amps}"}
  supply_limited: {send: ":PULS:LIM? {pins}", yes: "1", no: "0"}   # optional
  off: ":POW:OFF"
  powered: {send: ":POW?", yes: "1", no: "0"}
