"""Many recordings in one analysis, with their conditions compared over subjects."""
