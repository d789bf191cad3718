"""A Markdown table, printed a row at a time as the measurements come in."""

import numpy as np
from numpy.typing import ArrayLike


def print_head(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def with_range(values: ArrayLike, unit: str = "") -> str:
    """The median, then the least and the greatest."""
    return f"{np.median(values):.3g}{unit} ({np.min(values):.3g}-{np.max(values):.3g})"
