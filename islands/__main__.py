"""Runs the command line as `python -m islands`."""

from islands.cli import main

main()
