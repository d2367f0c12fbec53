"""A bed, which owns all that the monitor knows of one stream, and its parts."""
