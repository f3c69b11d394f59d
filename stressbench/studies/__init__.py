"""The features that need no bench. Each folder has one: its input, its result and its plots."""
