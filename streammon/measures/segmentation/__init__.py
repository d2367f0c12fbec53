"""Finding, as the signal arrives, where it changes and whether it has been like that before."""
