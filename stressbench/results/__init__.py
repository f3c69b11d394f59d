"""What a run comes to, whatever the method: units, requirements, the verdict and pooling."""
