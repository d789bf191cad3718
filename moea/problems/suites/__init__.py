"""The built-in benchmark and engineering problems, a file for each suite."""
