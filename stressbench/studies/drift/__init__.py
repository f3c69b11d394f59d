"""`drift`: readings of a drifting parameter, projected to a limit."""
