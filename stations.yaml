# Example stations. Copy the one nearest to your bench, and put in your own addresses and limits.
# docs/stations.md describes every key.
stations:
  tddb:
    description: Twenty sockets in an oven, on a stress bus, each switched to a meter in turn
    instruments:
      stress:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        interlock: true      # the oven's door switch is wired to this SMU
        limits: {voltage: 20 V, current: 10 mA}
      meter:
        driver: keithley-2600b
        resource: GPIB0::26::INSTR
        limits: {voltage: 20 V, current: 10 mA}
      switch:
        driver: keithley-707b
        resource: GPIB0::16::INSTR
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 260 C, min_temperature: 15 C}
    wiring:
      lines:
        stress: ["1A01:1A12", "2A01:2A08"]
        meter: ["1B01:1B12", "2B01:2B08"]

  tddb-b1500:
    description: The same with two modules of a Keysight B1500A, and a B2200A with two cards
    instruments:
      stress: {driver: keysight-b1500, resource: "GPIB0::17::INSTR", channel: 1, limits: {voltage: 20 V, current: 10 mA}}
      meter: {driver: keysight-b1500, resource: "GPIB0::17::INSTR", channel: 2, limits: {voltage: 20 V, current: 10 mA}}
      switch: {driver: keysight-b2200, resource: "GPIB0::22::INSTR"}
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 260 C, min_temperature: 15 C}
    wiring:
      lines:                 # 0, the input and the output, in quotes
        stress: ["00101:00120"]
        meter: ["00201:00220"]

  probe:
    description: One part on a probe station, with a lone Keithley 2400
    instruments:
      stress:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 20 V, current: 10 mA}

  hot-plate:
    description: The smallest heated bench, one part on a hot plate or chuck with a dial, and one SMU
    instruments:
      stress:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 20 V, current: 10 mA}
      chamber:
        driver: chamber-operator   # with a thermocouple, add `sensor:`, as in the station oven-sensor
        limits: {temperature: 200 C}

  four-channels:
    description: Four parts in an oven, each wired straight to a channel of two Keithley 2636Bs, with no switch
    instruments:
      smu-1: {driver: keithley-2600b, resource: "GPIB0::26::INSTR", channel: 1, limits: {voltage: 20 V, current: 10 mA}}
      smu-2: {driver: keithley-2600b, resource: "GPIB0::26::INSTR", channel: 2, limits: {voltage: 20 V, current: 10 mA}}
      smu-3: {driver: keithley-2600b, resource: "GPIB0::27::INSTR", channel: 1, limits: {voltage: 20 V, current: 10 mA}}
      smu-4: {driver: keithley-2600b, resource: "GPIB0::27::INSTR", channel: 2, limits: {voltage: 20 V, current: 10 mA}}
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 260 C, min_temperature: 15 C}
    wiring:
      direct: [smu-1, smu-2, smu-3, smu-4]

  wafer:
    description: A manual prober with one Keithley 2636B, and a hot chuck that is set by hand
    instruments:
      stress:
        driver: keithley-2600b
        resource: GPIB0::26::INSTR
        limits: {voltage: 20 V, current: 10 mA}
      chamber:
        driver: chamber-operator
        limits: {temperature: 200 C}

  transistor:
    description: A prober with a hot chuck, and a transistor on two Keithley 2636Bs. Only gate and drain are needed
    simulated_parts: transistor
    instruments:
      gate: {driver: keithley-2600b, resource: "GPIB0::26::INSTR", channel: 1, limits: {voltage: 10 V, current: 1 mA}}
      drain: {driver: keithley-2600b, resource: "GPIB0::26::INSTR", channel: 2, limits: {voltage: 10 V, current: 50 mA}}
      source: {driver: keithley-2600b, resource: "GPIB0::27::INSTR", channel: 1, limits: {voltage: 1 V, current: 100 mA}}
      bulk: {driver: keithley-2600b, resource: "GPIB0::27::INSTR", channel: 2, limits: {voltage: 1 V, current: 100 mA}}
      chamber:
        driver: watlow-f4t
        resource: TCPIP::chuck.invalid::5025::SOCKET
        limits: {temperature: 200 C, min_temperature: 15 C}

  probe-2450:
    description: The same with a Keithley 2450 on USB
    instruments:
      stress:
        driver: keithley-2450
        resource: USB0::0x05E6::0x2450::00000000::INSTR
        limits: {voltage: 20 V, current: 10 mA}

  probe-2600b:
    description: The same with a Keithley 2600B on a serial port
    instruments:
      stress:
        driver: keithley-2600b
        resource: ASRL1::INSTR
        serial: {baud: 57600}
        limits: {voltage: 20 V, current: 10 mA}

  probe-b2900:
    description: The same with a Keysight B2900 on the LAN
    instruments:
      stress:
        driver: keysight-b2900
        resource: TCPIP::smu.invalid::5025::SOCKET
        limits: {voltage: 20 V, current: 10 mA}

  electromigration:
    description: Eight metal lines in an oven, each wired with four wires to a channel of four Keithley 2600Bs
    simulated_parts: metal-line
    instruments:
      line-1: {driver: keithley-2600b, resource: "GPIB0::21::INSTR", channel: 1, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-2: {driver: keithley-2600b, resource: "GPIB0::21::INSTR", channel: 2, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-3: {driver: keithley-2600b, resource: "GPIB0::22::INSTR", channel: 1, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-4: {driver: keithley-2600b, resource: "GPIB0::22::INSTR", channel: 2, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-5: {driver: keithley-2600b, resource: "GPIB0::23::INSTR", channel: 1, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-6: {driver: keithley-2600b, resource: "GPIB0::23::INSTR", channel: 2, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-7: {driver: keithley-2600b, resource: "GPIB0::24::INSTR", channel: 1, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      line-8: {driver: keithley-2600b, resource: "GPIB0::24::INSTR", channel: 2, sense: remote, limits: {voltage: 6 V, current: 50 mA}}
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 360 C, min_temperature: 15 C}
    wiring:
      direct: [line-1, line-2, line-3, line-4, line-5, line-6, line-7, line-8]

  hbm:
    description: An HBM tester, a scope on its current probe, and an SMU on its relay matrix
    simulated_parts: hbm
    instruments:
      tester:
        driver: hbm-profile  # or hbm-operator, with no resource and no profile
        resource: TCPIP::hbm-tester.invalid::5025::SOCKET
        profile: recipes/profiles/example-hbm.yaml   # our simulator's commands: put in your tester's
        interlock: true
        limits: {voltage: 8 kV}
      scope:
        driver: tektronix-scope
        resource: USB0::0x0699::0x0401::C000000::INSTR
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 1 mA}

  cdm:
    description: A CDM tester, a 1 GHz scope, and a 16-pin leakage fixture on a switch
    simulated_parts: cdm
    instruments:
      tester:
        driver: cdm-profile  # or cdm-operator, with no resource and no profile
        resource: TCPIP::cdm-tester.invalid::5025::SOCKET
        profile: recipes/profiles/example-cdm.yaml   # our simulator's commands: put in your tester's
        interlock: true
        limits: {voltage: 1500 V}
      scope:
        driver: keysight-infiniivision
        resource: TCPIP::scope.invalid::5025::SOCKET
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 1 mA}
      switch:
        driver: keithley-707b
        resource: GPIB0::16::INSTR
    wiring:
      lines:                 # the n-th channel goes to the n-th pin of the device file
        meter: ["1A01:1A12", "2A01:2A04"]
        ground: ["1B01:1B12", "2B01:2B04"]

  latchup:
    description: A latch-up tester for 16 pins and two supplies, made of five SMU channels and a 6 x 16 matrix
    instruments:
      tester: {driver: latchup-smus}
      supply1:               # the part's supplies, in their power-up order
        driver: keithley-2600b
        resource: GPIB0::21::INSTR
        limits: {voltage: 10 V, current: 300 mA}
      supply2:
        driver: keithley-2600b
        resource: GPIB0::21::INSTR
        channel: 2
        limits: {voltage: 10 V, current: 300 mA}
      input1:                # one for each logic high, from the lowest
        driver: keysight-b2900
        resource: GPIB0::22::INSTR
        limits: {voltage: 6 V, current: 20 mA}
      input2:
        driver: keysight-b2900
        resource: GPIB0::22::INSTR
        channel: 2
        limits: {voltage: 6 V, current: 20 mA}
      trigger:
        driver: keithley-2600b
        resource: GPIB0::23::INSTR
        limits: {voltage: 10 V, current: 300 mA}
      switch:
        driver: keithley-3706a
        resource: GPIB0::16::INSTR
      chamber:               # used by class II only
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 150 C}
    wiring:
      lines:                 # column n is pin n
        ground: "1101:1116"
        supply1: "1201:1216"
        supply2: "1301:1316"
        input1: "1401:1416"
        input2: "1501:1516"
        trigger: "1601:1616"
    simulated_parts: cmos

  latchup-profile:
    description: A dedicated latch-up tester, driven through its owner's command profile
    instruments:
      tester:
        driver: latchup-profile
        resource: TCPIP::latchup.invalid::5025::SOCKET
        profile: recipes/profiles/example-latchup.yaml   # our simulator's commands: put in your tester's
        limits: {voltage: 10 V, current: 300 mA}
    simulated_parts: cmos

  latchup-operator:
    description: Any latch-up tester, worked by the operator
    instruments:
      tester:
        driver: latchup-operator   # add `make:`, `model:` and `serial_number:` for the record
        limits: {voltage: 10 V, current: 300 mA}
    simulated_parts: cmos

  chamber-espec:
    description: An ESPEC climate chamber alone, on RS-485. Copy its role into your own station
    instruments:
      chamber:
        driver: espec-p300
        resource: ASRL2::INSTR
        address: 1
        limits: {temperature: 150 C, min_temperature: -65 C, humidity: 95 %}

  chamber-f4:
    description: The same with a Watlow F4, on Modbus RTU
    instruments:
      chamber:
        driver: watlow-f4
        resource: ASRL2::INSTR
        humidity_event: 1    # events are wired by the chamber's builder: see its manual
        run_event: 2
        limits: {temperature: 150 C, min_temperature: -65 C, humidity: 95 %}

  chamber-f4t:
    description: The same with a Watlow F4T, on Modbus TCP
    instruments:
      chamber:
        driver: watlow-f4t-modbus
        resource: TCPIP::chamber.invalid::502::SOCKET
        data_map: 1
        word_order: low-high
        limits: {temperature: 150 C, min_temperature: -65 C, humidity: 95 %}

  chamber-weiss:
    description: The same from Weiss or Vötsch
    instruments:
      chamber:
        driver: weiss-simserv
        resource: TCPIP::chamber.invalid::2049::SOCKET
        limits: {temperature: 150 C, min_temperature: -65 C, humidity: 95 %}

  chamber-thermotron:
    description: A dry oven with a Thermotron 3800
    instruments:
      chamber:
        driver: thermotron-3800
        resource: ASRL2::INSTR
        limits: {temperature: 150 C, min_temperature: -55 C}

  burn-in:
    description: An oven with three boards of 77 sockets; each socket has a shunt, and a relay to its rail and to an SMU
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 175 C, min_temperature: 15 C}
      core-1: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 1, limits: {voltage: 4 V, current: 3 A}}
      core-2: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 2, limits: {voltage: 4 V, current: 3 A}}
      core-3: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 3, limits: {voltage: 4 V, current: 3 A}}
      io-1: {driver: keysight-e36300, resource: "TCPIP::io.invalid::5025::SOCKET", channel: 1, limits: {voltage: 4 V, current: 1 A}}
      io-2: {driver: keysight-e36300, resource: "TCPIP::io.invalid::5025::SOCKET", channel: 2, limits: {voltage: 4 V, current: 1 A}}
      io-3: {driver: keysight-e36300, resource: "TCPIP::io.invalid::5025::SOCKET", channel: 3, limits: {voltage: 4 V, current: 1 A}}
      scanner:
        driver: keithley-3706a-dmm
        resource: GPIB0::17::INSTR
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 100 mA}
      switch:
        driver: keithley-3706a
        resource: GPIB0::16::INSTR
    wiring:
      boards:
        B1:
          sockets: 77
          columns: 11
          supplies: {core: core-1, io: io-1}
          shunt: 0.5 ohm
          shunts: "1001:1077"
          thermocouples: "4001"
        B2:
          sockets: 77
          columns: 11
          supplies: {core: core-2, io: io-2}
          shunt: 0.5 ohm
          shunts: "2001:2077"
          thermocouples: "4002"
        B3:
          sockets: 77
          columns: 11
          supplies: {core: core-3, io: io-3}
          shunt: 0.5 ohm
          shunts: "3001:3077"
          thermocouples: "4003"
      lines:
        core-1: "1001:1077"
        core-2: "2001:2077"
        core-3: "3001:3077"
        meter: ["4001:4077", "5001:5077", "6001:6077"]

  burn-in-small:
    description: One board of 40 sockets with no relays, so failed units are taken out by hand and tested elsewhere
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 175 C, min_temperature: 15 C}
      supply:
        driver: rigol-dp800
        resource: TCPIP::supply.invalid::5555::SOCKET
        limits: {voltage: 4 V, current: 3 A}
      scanner:
        driver: keysight-34970a
        resource: ASRL3::INSTR
        serial: {baud: 57600}
    wiring:
      boards:
        B1:
          sockets: 40
          supplies: {core: supply}
          shunt: 0.5 ohm
          shunts: ["101:120", "201:220"]
          thermocouples: "301"

  oven:
    description: A plain oven and a bench supply, both set by hand, with one board. Readouts are made elsewhere
    simulated_parts: chips
    instruments:
      chamber: {driver: chamber-operator, limits: {temperature: 175 C}}
      supply: {driver: supply-operator, limits: {voltage: 6 V, current: 3 A}}
    wiring:
      boards:
        B1: {sockets: 80, supplies: {vdd: supply}}

  oven-sensor:
    description: The same with a thermocouple beside the parts, so that the temperature is logged and watched
    simulated_parts: chips
    instruments:
      chamber:
        driver: chamber-operator
        sensor: {role: scanner, channel: 101, type: K}
        limits: {temperature: 175 C}
      supply: {driver: supply-operator, limits: {voltage: 6 V, current: 3 A}}
      scanner:
        driver: keysight-34970a
        resource: GPIB0::9::INSTR
    wiring:
      boards:
        B1: {sockets: 80, supplies: {vdd: supply}}

  htrb:
    description: A board of 20 sockets at up to 1000 V, with one Keithley 2410 as its rail and another for readouts
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 200 C, min_temperature: 15 C}
      bias:
        driver: keithley-2400  # a 2410
        resource: GPIB0::24::INSTR
        interlock: true        # the oven's door switch, wired to both SMUs
        ramp: 50 V/s
        limits: {voltage: 1000 V, current: 10 mA}
      meter:
        driver: keithley-2400
        resource: GPIB0::25::INSTR
        interlock: true
        ramp: 200 V/s
        limits: {voltage: 1000 V, current: 1 mA}
      scanner:
        driver: keysight-daq970a
        resource: TCPIP::scanner.invalid::5025::SOCKET
      switch:                  # its cards and cables must be rated for the voltage
        driver: keithley-707b
        resource: GPIB0::16::INSTR
    wiring:
      boards:
        B1:
          sockets: 20
          columns: 5
          supplies: {drain: bias}
          shunt: 10 kohm       # on each part's grounded side
          shunts: "101:120"
          thermocouples: "201"
      lines:
        bias: ["1A01:1A12", "2A01:2A08"]
        meter: ["1B01:1B12", "2B01:2B08"]

  humidity:
    description: A humidity chamber that can be pressurised, with three boards of 25 sockets, for THB, HAST and PCT
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t-modbus      # in a pressure vessel. No driver here runs ESPEC's EHS HAST chambers
        resource: TCPIP::chamber.invalid::502::SOCKET
        run_event: 1
        humidity_event: 2
        limits: {temperature: 143 C, min_temperature: 15 C, humidity: 100 %}
      core-1: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 1, limits: {voltage: 4 V, current: 3 A}}
      core-2: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 2, limits: {voltage: 4 V, current: 3 A}}
      core-3: {driver: keysight-n6700, resource: "TCPIP::core.invalid::5025::SOCKET", channel: 3, limits: {voltage: 4 V, current: 3 A}}
      scanner:
        driver: keithley-3706a-dmm
        resource: GPIB0::17::INSTR
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 100 mA}
      switch:
        driver: keithley-3706a
        resource: GPIB0::16::INSTR
    wiring:
      boards:
        B1: {sockets: 25, columns: 5, supplies: {core: core-1}, shunt: 0.5 ohm, shunts: "1001:1025"}
        B2: {sockets: 25, columns: 5, supplies: {core: core-2}, shunt: 0.5 ohm, shunts: "2001:2025"}
        B3: {sockets: 25, columns: 5, supplies: {core: core-3}, shunt: 0.5 ohm, shunts: "3001:3025"}
      lines:
        core-1: "1001:1025"
        core-2: "2001:2025"
        core-3: "3001:3025"
        meter: "4001:4075"

  cycling:
    description: A fast chamber with two boards of 25 daisy-chained parts, and a thermocouple on each
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t
        resource: TCPIP::chamber.invalid::5025::SOCKET
        limits: {temperature: 165 C, min_temperature: -75 C}
      scanner:
        driver: keysight-daq970a
        resource: TCPIP::scanner.invalid::5025::SOCKET
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 100 mA}
      switch:
        driver: keithley-3706a
        resource: GPIB0::16::INSTR
    wiring:
      boards:
        B1: {sockets: 25, columns: 5, chains: ["101:120", "201:205"], thermocouples: "319", thermocouple_type: T}
        B2: {sockets: 25, columns: 5, chains: ["206:220", "301:310"], thermocouples: "320", thermocouple_type: T}
      lines:
        meter: "1001:1050"

  salt:
    description: A salt cabinet worked by hand, and a board of 15 sockets on which the parts are tested
    simulated_parts: chips
    instruments:
      meter:
        driver: keithley-2400
        resource: GPIB0::24::INSTR
        limits: {voltage: 5 V, current: 100 mA}
      switch:
        driver: keithley-3706a
        resource: GPIB0::16::INSTR
    wiring:
      boards:
        B1: {sockets: 15, columns: 5}
      lines:
        meter: "1001:1015"
