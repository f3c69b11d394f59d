"""First contact with a station: who answers, why not, and whether each driver's commands work."""
