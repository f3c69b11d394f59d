"""`model burn-in-yield`."""
