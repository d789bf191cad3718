"""The `islands` command. Each command imports what it needs only once it runs."""

import atexit
import gc
import io
import re
import sys
from typing import Annotated

import typer

import islands
from islands.cli import compiling, listing, reading, reporting, running, studying
from moea.errors import command_line_wording, renaming

app = typer.Typer(
    help="Island-model evolutionary optimisation with up to 15 objectives.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  islands {line}" for line in lines)


_RUN = "run --problem dtlz2 --objectives 5 --generations 100 --seed 1 --out runs/a"
app.info.epilog = _examples(_RUN, "choose runs/a", "report runs/a --out report.html")
app.command(epilog=_examples(_RUN, "run --problem model.py:problem --evaluations 2000"))(
    running.run
)
app.command(epilog=_examples("resume runs/a", "resume runs/a --generations 200"))(running.resume)
app.command(epilog=_examples("replay runs/a --out runs/b"))(running.replay)
app.command(epilog=_examples("show runs/a --json"))(reading.show)
app.command(epilog=_examples('choose runs/a --weight f1=2 --limit "f2<=0.5"'))(reading.choose)
app.command(epilog=_examples("export runs/a --best 10 --out best.csv"))(reading.export)
app.command(epilog=_examples("report runs/a --color x1 --out report.html"))(reporting.report)
app.command(epilog=_examples("compare runs/a runs/b --out both.html"))(reporting.compare)
app.command(epilog=_examples("study study.toml --out studies/a"))(studying.study)
app.command("list", epilog=_examples("list algorithms", "list nsga2"))(listing.list_names)
app.command("compile", epilog=_examples("compile"))(compiling.compile_kernels)

_ARGUMENTS = {"--objectives": r"(problem\.)?n_obj", "--variables": r"(problem\.)?n_var"}
"""What a flag is called in Python, where that is not its own name."""


def _typed_flags() -> dict[str, str]:
    flags = {word.partition("=")[0] for word in sys.argv[1:] if word.startswith("--")}
    return {_ARGUMENTS.get(flag, re.escape(flag[2:].replace("-", "_"))): flag for flag in flags}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"islands {islands.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. It exits with 0 (done), 1 (failed), 2 (bad input) or 130 (Ctrl-C)."""
    atexit.register(gc.freeze)  # A last collection of all the imports takes a tenth of a second.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A user's name may not fit the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with command_line_wording(), renaming(_typed_flags()):
            app(prog_name="islands")
    except (islands.InputError, islands.RunFailed) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, islands.InputError) else 1)
