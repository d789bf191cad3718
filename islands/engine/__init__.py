"""Runs a plan: hosts step their islands, and a driver gives them orders and commits."""
