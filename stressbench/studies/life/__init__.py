"""`life`: life distributions fitted to a table."""
