"""The processes that analyse the beds, on this machine or on Ray."""
