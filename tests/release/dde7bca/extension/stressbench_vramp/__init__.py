"""A V-ramp procedure and a Keithley 6430 driver for Stressbench, found by their entry points."""
