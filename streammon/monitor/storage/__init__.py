"""The state directory: the alert log, checkpoints and EDF files."""
