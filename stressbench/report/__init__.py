"""Blocks, and their terminal, HTML and PDF forms."""
