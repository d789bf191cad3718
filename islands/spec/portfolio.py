"""The settings of a portfolio."""

from moea.settings import Settings


class Portfolio(Settings):
    """Evaluations flow to the islands whose offspring advance the joint front."""
