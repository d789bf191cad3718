"""The arguments that several commands share."""

from typing import Annotated

from typer import Argument, Option

RunFolder = Annotated[str, Argument(metavar="DIR", help="A run's folder or s3:// URI.")]
Out = Annotated[
    str | None, Option(metavar="DIR|URI", help="Where the run goes; by default under runs/.")
]
Generations = Annotated[int | None, Option(metavar="G", help="Generations, the first included.")]
Evaluations = Annotated[int | None, Option(metavar="E", help="Evaluations of the whole run.")]
Backend = Annotated[
    str | None, Option(metavar="auto|ray|inline", help="Where to compute; the rows are the same.")
]
Workers = Annotated[int | None, Option(metavar="W", help="The most Ray actors to use.")]
Address = Annotated[str | None, Option(metavar="HOST:PORT", help="Join a running Ray cluster.")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Any setting; repeatable.")
]
ProblemAgain = Annotated[
    str | None, Option(metavar="FILE.py:OBJECT", help="The run's problem, if it has moved.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]
