"""The arguments that several commands share."""

from typing import Annotated, Any

from typer import Argument, Option

from moea.errors import InputError

RunFolder = Annotated[str, Argument(metavar="DIR", help="A run's folder or s3:// URI.")]
Out = Annotated[
    str | None, Option(metavar="DIR|URI", help="Where the run goes; by default under runs/.")
]
Generations = Annotated[int | None, Option(metavar="G", help="Generations, the first included.")]
Evaluations = Annotated[int | None, Option(metavar="E", help="Evaluations of the whole run.")]
Backend = Annotated[
    str | None,
    Option(
        metavar="auto|ray|inline", help="Where to compute; the rows are the same. Default: auto."
    ),
]
Workers = Annotated[
    int | None, Option(metavar="W", help="The most Ray workers to use. Default: one for each CPU.")
]
Address = Annotated[str | None, Option(metavar="HOST:PORT", help="Join a running Ray cluster.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Any setting; repeatable.")
]
ProblemAgain = Annotated[
    str | None, Option(metavar="FILE.py:OBJECT", help="The run's problem, if it has moved.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]
Weights = Annotated[
    list[str] | None,
    Option(metavar="NAME=W", help="How much an objective matters; by default 1. Repeatable."),
]
Limits = Annotated[
    list[str] | None,
    Option(metavar='"NAME>=X"', help="A limit on any column, with >=, <=, = or !=. Repeatable."),
]
Aims = Annotated[
    list[str] | None,
    Option(metavar="NAME=X", help="An objective's value to aim for. Repeatable."),
]


def preferences(
    weight: list[str] | None, limit: list[str] | None, aim: list[str] | None
) -> dict[str, Any]:
    """The arguments for those of the three flags that are given. `none` drops a run's own."""
    given: dict[str, Any] = {"limits": [x for x in limit if x != "none"]} if limit else {}
    for name, flag, texts in ("weights", "--weight", weight), ("aim", "--aim", aim):
        if texts:
            given[name] = numbers_by_name(flag, [x for x in texts if x != "none"])
    return given


def numbers_by_name(flag: str, given: list[str] | None) -> dict[str, float]:
    """The values of a repeatable flag that takes `NAME=NUMBER`."""
    numbers = {}
    for text in given or []:
        name, equals, number = text.rpartition("=")
        try:
            numbers[name] = float(number if equals else "")
        except ValueError:
            raise InputError(f"{flag} is {text!r}; write NAME=NUMBER, as in cost=2.") from None
    return numbers
