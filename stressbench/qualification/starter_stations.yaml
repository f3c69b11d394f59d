# The benches that this folder's recipes are written for. Put in your own addresses, limits and boards.
# Units are read out on a production tester, at each temperature, so these need no meter.
stations:
  life:
    description: An oven with three boards of 77 sockets, for HTOL and storage
    simulated_parts: chips
    instruments: &oven
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 180 C, min_temperature: 15 C}
      vdd-1: &vdd-1 {driver: keysight-n6700, resource: "TCPIP::supply.invalid::5025::SOCKET", channel: 1, limits: {voltage: 4 V, current: 3 A}}
      vdd-2: &vdd-2 {driver: keysight-n6700, resource: "TCPIP::supply.invalid::5025::SOCKET", channel: 2, limits: {voltage: 4 V, current: 3 A}}
      vdd-3: &vdd-3 {driver: keysight-n6700, resource: "TCPIP::supply.invalid::5025::SOCKET", channel: 3, limits: {voltage: 4 V, current: 3 A}}
    wiring: &three-boards
      boards:
        B1: {sockets: 77, supplies: {vdd: vdd-1}}
        B2: {sockets: 77, supplies: {vdd: vdd-2}}
        B3: {sockets: 77, supplies: {vdd: vdd-3}}

  early-life:
    description: The same oven with 800 sockets on each supply
    simulated_parts: chips
    instruments: *oven
    wiring:
      boards:
        B1: {sockets: 800, supplies: {vdd: vdd-1}}
        B2: {sockets: 800, supplies: {vdd: vdd-2}}
        B3: {sockets: 800, supplies: {vdd: vdd-3}}

  humidity:
    description: A pressurised humidity chamber with three boards of 77 sockets
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t-modbus
        resource: TCPIP::chamber.invalid::502::SOCKET
        run_event: 1
        humidity_event: 2
        limits: {temperature: 143 C, min_temperature: 15 C, humidity: 100 %}
      vdd-1: *vdd-1
      vdd-2: *vdd-2
      vdd-3: *vdd-3
    wiring: *three-boards

  cycling:
    description: A fast chamber with a tray of parts, and a thermocouple among them
    simulated_parts: chips
    instruments:
      chamber:
        driver: watlow-f4t
        resource: TCPIP::chamber.invalid::5025::SOCKET
        limits: {temperature: 165 C, min_temperature: -75 C}
      scanner: {driver: keysight-daq970a, resource: "TCPIP::scanner.invalid::5025::SOCKET"}
    wiring:
      boards:
        B1: {sockets: 231, thermocouples: "101", thermocouple_type: T}

  hbm:
    description: Any HBM tester, worked by the operator
    simulated_parts: hbm
    instruments:
      tester: {driver: hbm-operator, limits: {voltage: 8 kV}}

  cdm:
    description: Any CDM tester, worked by the operator
    simulated_parts: cdm
    instruments:
      tester: {driver: cdm-operator, limits: {voltage: 1500 V}}

  latchup:
    description: Any latch-up tester, worked by the operator, with a heated socket
    simulated_parts: cmos
    instruments:
      tester: {driver: latchup-operator, limits: {voltage: 10 V, current: 300 mA}}
      chamber:
        driver: watlow-f4t
        resource: TCPIP::oven.invalid::5025::SOCKET
        limits: {temperature: 160 C}
