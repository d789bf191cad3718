"""Where a run's islands live: in this process, or in Ray actors."""
