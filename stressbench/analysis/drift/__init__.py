"""Degradation analysis: each unit's path, its time to a limit, and the distribution of those times."""
