# Electromigration of a copper line: two current densities at two temperatures, for Black's n and Ea.
procedure: electromigration
title: Electromigration of metal 2

line: {width: 0.5 um, thickness: 0.4 um, resistance: 100 ohm}
use: {current_density: 0.5 MA/cm2, temperature: 105 C}
target: {life: 10 years, failed: 0.1 %}

cells:
  - {current_density: 1.5 MA/cm2, temperature: 290 C, units: 8, duration: 500 h}
  - {current_density: 3 MA/cm2, temperature: 290 C, units: 8, duration: 120 h}
  - {current_density: 1.5 MA/cm2, temperature: 340 C, units: 8, duration: 120 h}
  - {current_density: 3 MA/cm2, temperature: 340 C, units: 8, duration: 30 h}

tcr: {temperatures: [50 C, 150 C]}   # and then the cell's own
failure: {rise: 10 %}
compliance: 3 V
readouts: {spacing: linear, count: 40}
soak: {log_every: 6 h}

simulation:   # what a dry run plants. The procedure never sees it
  parts:
    median_life: 100 h
    at: {current_density: 2 MA/cm2, temperature: 310 C}
    sigma: 0.4
    activation_energy: 0.9 eV
    current_exponent: 2
