"""Where samples come from, one transport or device a file; the frame, and its ordering."""
