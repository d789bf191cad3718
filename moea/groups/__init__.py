"""One population split into subspace groups, each with a region of the front."""
