"""The running monitor: its streams, the scheduling of their analysis, and the watchdog."""
