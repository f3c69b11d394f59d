"""The rehearsal of a life or environmental test."""
