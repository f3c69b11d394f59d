"""What the test methods share."""
