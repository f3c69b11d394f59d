"""Life data and lots, read from users' tables in their usual forms."""
