"""`model wafer-burn-in`."""
