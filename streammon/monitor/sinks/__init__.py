"""Where alerts and measures go, one destination a file, and their delivery."""
