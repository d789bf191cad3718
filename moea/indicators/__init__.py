"""Quality indicators of a set of minimised objective vectors, one to a row."""

from moea.indicators.distance import gd, igd, igd_plus
from moea.indicators.diversity import dm
from moea.indicators.volume import Hypervolume, hypervolume, normalized_hypervolume

__all__ = ["Hypervolume", "dm", "gd", "hypervolume", "igd", "igd_plus", "normalized_hypervolume"]
