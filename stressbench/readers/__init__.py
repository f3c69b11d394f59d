"""Other people's files: tables, scope files and tester logs."""
