"""Executes a run: hosts step their islands, and a driver commands the hosts and commits."""
