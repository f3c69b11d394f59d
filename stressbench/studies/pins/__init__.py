"""`pins`: the pulses that a part gets."""
