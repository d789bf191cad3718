"""The commands that compute: run, resume and replay."""

import shlex
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import islands as api
from islands.cli import options
from islands.errors import FolderLost

if TYPE_CHECKING:
    from islands.store.run import Run


def run(
    spec: Annotated[str | None, Argument(metavar="[SPEC.toml]", help="Flags override it.")] = None,
    problem: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE.py:OBJECT|MODULE:OBJECT",
            help="What to optimise; see `islands list problems`.",
        ),
    ] = None,
    objectives: Annotated[
        int | None,
        Option(metavar="M", help="For a problem that scales. Default: its usual number."),
    ] = None,
    variables: Annotated[
        int | None,
        Option(metavar="n", help="For a problem that scales. Default: its usual number."),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(metavar="A[,B...]", help="Default: auto. Several share the islands among them."),
    ] = None,
    population: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Solutions on each island. Default: auto's choice, or the algorithm's own.",
        ),
    ] = None,
    islands: Annotated[
        str | None,
        Option(
            metavar="K|auto", help="Run K populations, or as many as suit the workers. Default: 4."
        ),
    ] = None,
    groups: Annotated[
        str | None,
        Option(metavar="K|auto", help="Split one population in K, or in as many as suit its size."),
    ] = None,
    parallel: Annotated[
        str | None,
        Option(metavar="N|auto", help="Keep N costly evaluations going, or one for each worker."),
    ] = None,
    generations: Annotated[
        int | None,
        Option(
            metavar="G",
            help="Generations, the first included. Default: 250, if nothing else ends the run.",
        ),
    ] = None,
    evaluations: options.Evaluations = None,
    seed: Annotated[int | None, Option(metavar="S", help="Default: drawn, and recorded.")] = None,
    out: options.Out = None,
    resume: Annotated[
        bool, Option("--resume", help="If --out already holds this same run, go on with it.")
    ] = False,
    initial: Annotated[
        str | None, Option(metavar="FILE", help="Start from a CSV or Parquet file, or a run.")
    ] = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
    simulate: Annotated[
        int | None,
        Option(metavar="W", help="Run on W simulated workers; --set simulate.KEY describes them."),
    ] = None,
    aim: options.Aims = None,
    limit: options.Limits = None,
    weight: options.Weights = None,
    assignments: options.Assignments = None,
) -> None:
    """Run an optimisation and record it."""
    start = api.run  # First, as it explains what would break the imports below.
    from islands.lifecycle.start import fresh_location
    from islands.spec.sources import file_values, parse_assignments

    sizes = {"problem.n_obj": objectives, "problem.n_var": variables}
    settings = sizes | parse_assignments(assignments or [])
    where: Any = settings.get("out") or out or file_values(spec).get("out")
    where = where or (None if resume else fresh_location())
    job = partial(
        start,
        problem,
        algorithm,
        islands=int(islands) if islands and islands.lstrip("-").isdecimal() else islands,
        groups=_number_or_word(groups),
        parallel=_number_or_word(parallel),
        population=population,
        generations=generations,
        evaluations=evaluations,
        seed=seed,
        initial=initial,
        resume=resume,
        backend=backend,
        workers=workers,
        address=address,
        simulate=simulate,
        **options.preferences(weight, limit, aim),
        spec=spec,
        settings=settings | {"out": where},
    )
    _run_and_summarise(job, where)


def resume(
    folder: options.RunFolder,
    generations: options.Generations = None,
    evaluations: options.Evaluations = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
    problem: options.ProblemAgain = None,
    changed_problem: Annotated[
        bool, Option("--changed-problem", help="The model changed: evaluate survivors again.")
    ] = False,
    aim: options.Aims = None,
    limit: options.Limits = None,
    weight: options.Weights = None,
    assignments: options.Assignments = None,
) -> None:
    """Resume a stopped run, or extend one to a larger total budget."""
    from islands.spec.sources import parse_assignments

    job = partial(
        api.resume,
        folder,
        generations=generations,
        evaluations=evaluations,
        backend=backend,
        workers=workers,
        address=address,
        problem=problem,
        changed_problem=changed_problem,
        **options.preferences(weight, limit, aim),
        settings=parse_assignments(assignments or []),
    )
    _run_and_summarise(job, folder)


def replay(
    folder: options.RunFolder,
    out: options.Out = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
    problem: options.ProblemAgain = None,
) -> None:
    """Repeat a run exactly, an async one from its log."""
    start = api.replay
    from islands.lifecycle.start import fresh_location

    out = out or fresh_location()
    job = partial(
        start,
        folder,
        out=out,
        backend=backend,
        workers=workers,
        address=address,
        problem=problem,
    )
    replayed = _run_and_summarise(job, out).summary.get("replay")
    if replayed and replayed["difference"]:
        raise Exit(1)


def _number_or_word(text: str | None) -> int | str | None:
    return int(text) if text and text.isdecimal() else text


def _run_and_summarise(job: Callable[..., "Run"], where: str) -> "Run":
    """Show a job's progress, and then how it ended and what to do next."""
    from islands.cli.reading import summary_of

    again = f"islands resume {shlex.quote(str(where))}"
    try:
        finished = job(progress=True)
    except KeyboardInterrupt:
        print(f"Interrupted. {_kept(where, again)}", file=sys.stderr)
        raise Exit(130) from None
    except api.RunFailed as error:
        if isinstance(error.__cause__, FolderLost):
            raise
        raise api.RunFailed(f"{error}\n{_kept(where, again)}") from None
    print(summary_of(finished))
    return finished


def _kept(where: str, again: str) -> str:
    try:
        generations = api.open(where).summary["generations"]
    except api.InputError:
        return "Nothing was written."
    return f"{generations:,} generations are saved. Resume with: {again}"
