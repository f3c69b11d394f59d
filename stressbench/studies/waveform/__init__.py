"""`waveform`: saved scope captures, compared with their limits."""
