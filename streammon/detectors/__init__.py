"""What turns signal and measures into alerts."""
