"""Electromigration: metal lines under constant current and heat, until their resistance rises."""
