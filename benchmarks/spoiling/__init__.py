"""The tests and the ways of spoiling them, for false_pass.py."""
