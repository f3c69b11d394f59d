"""The run file, and its exports."""
