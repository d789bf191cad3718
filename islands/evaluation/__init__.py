"""The evaluation of the points that islands propose, here or on spare CPUs."""
