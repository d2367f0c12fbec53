"""When a stream's dynamics change, which regime it is then in, and whether that deserves an alert."""
