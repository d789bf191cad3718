"""Studies: comparisons of settings (arms) over problems and seeds with equal budgets."""

from islands.study.reading import Study, open_study
from islands.study.runner import run_study

__all__ = ["Study", "open_study", "run_study"]
