"""Runs the protocols of the five papers, and sets the results beside their tables."""
