"""The command line. It calls the public API, whose names load on first use, so `--help` is quick."""
