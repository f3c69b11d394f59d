"""`waveform`: saved scope captures, held to their limits."""
