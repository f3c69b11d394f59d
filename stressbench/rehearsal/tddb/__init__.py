"""The rehearsal of a TDDB study."""
