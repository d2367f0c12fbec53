"""Testing whether any measure foretells one patient's seizures."""
