stations:
  femto:
    description: One part on a probe station, with a Keithley 6430
    instruments:
      stress:
        driver: keithley-6430
        resource: GPIB0::14::INSTR
        timeout: 30 s      # readings are slow on its lowest ranges
        limits: {voltage: 20 V, current: 10 mA}
