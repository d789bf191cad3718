"""Reference directions, and how solutions are assigned to them and scored along them."""
