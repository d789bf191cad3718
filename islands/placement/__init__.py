"""Where a run's function is evaluated: what is known, how it is measured, and the decision."""
