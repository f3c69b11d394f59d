"""Errors, quantities, YAML files, stations and the clock."""
