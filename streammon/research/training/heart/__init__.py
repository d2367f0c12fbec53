"""Training the heart model. Only this needs PyTorch."""
