"""Choosing from a front: the compromise, limits, a representative subset, and solutions as rows."""
