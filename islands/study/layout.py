"""The names in a study's directory. docs/studies.md describes what they hold."""

FORMAT = 1

MANIFEST = "study.json"
RESULTS = "results.parquet"
CURVES = "curves.parquet"
MARKDOWN = "tables.md"
LATEX = "tables.tex"
FRONTS = "fronts"


def front(key: str, seed: int) -> str:
    """Written last of a run's files, so a run that has it is complete."""
    return f"{FRONTS}/{key}-{seed}.parquet"


def snapshots(key: str, seed: int) -> str:
    return f"snapshots/{key}-{seed}.parquet"


def run(key: str, seed: int) -> str:
    return f"runs/{key}-{seed}"
