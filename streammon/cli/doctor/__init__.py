"""`doctor`: what is wrong with an install, a configuration or a running monitor, and how to mend it."""
