"""`model solder`."""
