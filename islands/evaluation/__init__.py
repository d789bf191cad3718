"""How the points that islands propose get evaluated."""
