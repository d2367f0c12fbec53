"""Training the seizure model."""
