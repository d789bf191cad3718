"""docs/reproduction.md. Its prose is in page.md; every figure and verdict is computed."""

from collections import Counter
from pathlib import Path
from string import Template

import numpy as np

from islands.study.tables import Bold, markdown_table
from reproduction.claims import claim_of
from reproduction.figures import Figure
from reproduction.measures import Result
from reproduction.verdicts import LEAST_CHANCE, LEAST_HV, MOST_IGD, targets_of, verdict


def page(papers: dict[str, list[Result]], seeds: int) -> str:
    targets = [target for paper, own in papers.items() for target in targets_of(paper, own)]
    target_rows = [
        [x.what, f"{x.reached} of {x.of}", str(x.needed), "yes" if x.reached >= x.needed else "no"]
        for x in targets
    ]
    counts = {paper: Counter(map(verdict, own)) for paper, own in papers.items()}
    count_rows = [
        [paper, *(str(count[x]) for x in ("level", "spread", "miss"))]
        for paper, count in counts.items()
    ]
    template = Template(Path(__file__).with_name("page.md").read_text(encoding="utf-8"))
    return template.substitute(
        {paper.replace("-", "_"): _tables(own) for paper, own in papers.items()},
        seeds=seeds,
        most_igd=MOST_IGD,
        least_hv=LEAST_HV,
        least_chance=f"{LEAST_CHANCE:.0%}",
        claims="\n".join(f"- {claim_of(paper, own)}" for paper, own in papers.items()),
        targets=markdown_table(["Target", "Cells", "Needed", "Met"], target_rows),
        counts=markdown_table(["Paper", "Level", "Spread", "Miss"], count_rows),
    )


def _tables(results: list[Result]) -> str:
    """One for each indicator, and one for figures from the middle of the runs."""
    tables: dict[str, list[list[str]]] = {}
    for result in results:
        if len(result.ours):
            title = result.figure.indicator + (
                " during the run" if result.figure.generation else ""
            )
            tables.setdefault(title, []).append(_row(result))
    header = ["Problem", "Algorithm", "Published", "Ours", "Quartiles", "Independent", "Verdict"]
    parts = [f"### {title}\n\n{markdown_table(header, rows)}" for title, rows in tables.items()]
    return "\n\n".join(parts)


def _row(result: Result) -> list[str]:
    figure, judged = result.figure, verdict(result)
    low, high = np.quantile(result.ours, [0.25, 0.75])
    return [
        str(figure.case) + (f", generation {figure.generation}" if figure.generation else ""),
        figure.algorithm,
        _published(figure),
        f"{result.median:.4g}",
        f"{low:.4g} to {high:.4g}",
        "" if figure.independent is None else f"{figure.independent:.4g}",
        Bold(judged) if judged == "miss" else judged or "",
    ]


def _published(figure: Figure) -> str:
    deviation = "" if figure.std is None else f" ({figure.std:.2g})"
    floor = f", below the floor of {figure.floor:g}" if figure.below_floor else ""
    return f"{figure.mean:.4g}{deviation}{floor}"
