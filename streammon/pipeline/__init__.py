"""One stream's analysis, without I/O or a clock: ring buffers, windows, the lists of measures and alarms."""
