"""What sources, sinks and clients share: sockets, the broker connection, keys and certificates."""
