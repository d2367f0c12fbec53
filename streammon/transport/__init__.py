"""The frame and its ordering, the sources that bring it, and `Sender` and `subscribe`."""
