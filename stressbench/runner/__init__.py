"""The engine: the clock, holds, locks, the safe state and the guardian; and the Procedure base class."""
