"""An optimiser that hands out points and takes their results, for evaluations made elsewhere."""
