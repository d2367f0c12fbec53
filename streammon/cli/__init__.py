"""The commands, one a file. They only parse arguments and print."""
