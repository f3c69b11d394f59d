"""V-ramp and J-ramp: the breakdown voltage and charge of an oxide."""
