"""The command that compares settings: study."""

import sys
from typing import Annotated

from typer import Argument, Exit, Option

import islands
from islands.cli import options


def study(
    file: Annotated[str, Argument(metavar="STUDY.toml", help="The arms, problems and seeds.")],
    out: Annotated[str, Option(metavar="DIR|URI", help="Where the study is written or resumed.")],
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Compare settings over problems and seeds; a repeat does only what is missing."""
    again = "Finished runs are kept; repeat the command to do the rest."
    try:
        from islands.study import run_study
        from islands.study.tables import markdown

        done = run_study(
            file, out, backend=backend, workers=workers, address=address, progress=True
        )
    except KeyboardInterrupt:
        print(f"Interrupted. {again}", file=sys.stderr)
        raise Exit(130) from None
    except OSError as error:
        raise islands.RunFailed(f"{out} could not be written or read: {error}. {again}") from None
    print(markdown(done, brief=True), end="")
    print(f"Wrote results.parquet, tables.md and tables.tex to {out}.", file=sys.stderr)
    statuses = done.results()["status"].to_pylist()
    if failed := statuses.count("failed"):
        raise islands.RunFailed(f"{failed:,} of {len(statuses):,} runs failed. {again}")
