"""The run directory: how it is written, committed and read."""
