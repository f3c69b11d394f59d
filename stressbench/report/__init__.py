"""Blocks, and their terminal and HTML forms."""
