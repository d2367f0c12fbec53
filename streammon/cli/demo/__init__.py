"""`demo`: a real monitor that follows a simulated ward."""
