"""What every layer uses: channels, arrays, errors, saved state and processes."""
