"""The configuration file: its tables, and reading it."""
