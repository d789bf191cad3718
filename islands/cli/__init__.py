"""The `islands` command. Each command imports what it needs only once it runs."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

import islands
from islands.cli import listing, reading, reporting, running, studying

app = typer.Typer(
    help="Island-model evolutionary optimisation with up to 15 objectives.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(running.run)
app.command()(running.resume)
app.command()(running.replay)
app.command()(reading.show)
app.command()(reading.choose)
app.command()(reading.export)
app.command()(reporting.report)
app.command()(studying.study)
app.command("list")(listing.list_names)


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
        app(prog_name="islands")
    except (islands.InputError, islands.RunFailed) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, islands.InputError) else 1)
