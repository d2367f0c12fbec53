"""The seizure alarm."""
