"""Holding runs against a qualification plan: a standard's, or the user's own."""
