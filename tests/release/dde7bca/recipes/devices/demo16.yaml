# A 16-pin part with three partitions: the worked HBM example of the NCS module on semiconductor
# reliability evaluation (its table 3-5), 56 pulses a level. The example gives no voltages or currents,
# so those here, for latch-up, are made up. So is which of pins 6, 12 and 13 is the no-connect.
name: Demo16
pins:
  # VDD1 and VDD3 are joined on the die: one group, but each pin is stressed.
  1: {name: VDD1, type: supply, group: VDD1, vmax: 3.6 V, inom: 5 mA, power_up: 1}
  2: {name: IO11, type: io, supplies: [VDD1, VSS], pair: 3}
  3: {name: IO12, type: io, supplies: [VDD1, VSS]}
  # The three grounds are shorted in the package, so the first represents them.
  4: {name: VSS1, type: ground, group: VSS, shorted: true}
  5: {name: VDD2, type: supply, vmax: 5 V, inom: 12 mA, power_up: 2}
  6: {name: NC, type: nc}
  7: {name: I21, type: input, supplies: [VDD2, VSS]}
  8: {name: O21, type: output, supplies: [VDD2, VSS]}
  9: {name: IO21, type: io, supplies: [VDD2, VSS], differential: 10}
  10: {name: IO22, type: io, supplies: [VDD2, VSS]}
  11: {name: I22, type: input, supplies: [VDD2, VSS]}
  12: {name: VSS2, type: ground, group: VSS, shorted: true}
  13: {name: VSS3, type: ground, group: VSS, shorted: true}
  14: {name: VDD3, type: supply, group: VDD1}
  # The example stresses these two against ground alone. With [VDD1, VSS] the plan has 60 pulses.
  15: {name: IO31, type: io, supplies: [VSS], vmax: 3.6 V}
  16: {name: I31, type: input, supplies: [VSS], vmax: 3.6 V}
