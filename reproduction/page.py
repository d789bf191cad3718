"""docs/reproduction.md. Its prose is in page.md; the tables of claims are computed."""

from pathlib import Path
from string import Template

from reproduction.claims import CLAIMS, MARGIN, judged
from reproduction.figures import write_figure
from reproduction.results import Result, write_data

_HEADER = [
    "Claim",
    "Its table",
    "Ours, against its rivals' means",
    "Against our runs of rivals",
    "Verdict",
]


def write_page(results: list[Result], path: Path) -> None:
    """Write the page, with its data file beside it and its figures in `images`."""
    (path.parent / "images").mkdir(parents=True, exist_ok=True)
    data, sections = path.with_suffix(".csv"), {}
    write_data(results, data)
    for paper in CLAIMS:
        image = f"images/{path.stem}-{paper}.png"
        write_figure([x for x in results if x.paper == paper], path.parent / image)
        shown = f"![Our means against the paper's, by problem]({image})"
        sections[paper.replace("-", "_")] = f"{_claims_table(paper, results)}\n\n{shown}"
    template = Template(Path(__file__).with_name("page.md").read_text(encoding="utf-8"))
    seeds, margin = len(results[0].ours), f"{MARGIN:.0%}"
    text = template.substitute(sections, seeds=seeds, margin=margin, data=data.name)
    path.write_text(text, encoding="utf-8")


def _claims_table(paper: str, results: list[Result]) -> str:
    rows = [_HEADER, ["---"] * len(_HEADER)]
    for claim in CLAIMS[paper]:
        judgement = judged(paper, claim, results)
        evidence = [x.evidence if x else "" for x in judgement]
        rows.append([claim.text, *evidence, f"**{judgement.verdict}**{claim.caveat}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
