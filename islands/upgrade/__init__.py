"""Brings what an older release has stored into today's form, as it is loaded."""
