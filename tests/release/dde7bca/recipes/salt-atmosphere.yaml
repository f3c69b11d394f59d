# Conditions: A is 24 h, B 48 h, C 96 h. The operator works the cabinet when prompted. Station: salt.
procedure: salt-atmosphere
title: Salt atmosphere, condition A
lots: {A: 15}

condition: A

parameters:
  - {name: idd, force: 1.2 V, compliance: 20 mA, min: 2 mA, max: 6 mA, shift: 20 %}
sampling: {accept: 0}
