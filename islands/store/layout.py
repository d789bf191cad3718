"""The names in a run directory. docs/format.md describes what they hold."""

FORMAT = 3

MANIFEST = "run.json"
FRONT = "front.parquet"
ARCHIVE = "archive.parquet"
STAGING = "staging"
LOG = "log"
CHECKPOINTS = "checkpoints"
INPUTS = f"{CHECKPOINTS}/inputs.npz"

POPULATIONS = "populations"
EVALUATIONS = "evaluations"
MIGRATIONS = "migrations"
METRICS = "metrics"
FAILURES = "failures"
DELIVERIES = "deliveries"
TIMINGS = "timings"
HISTORY = (POPULATIONS, EVALUATIONS, MIGRATIONS, METRICS, FAILURES, DELIVERIES, TIMINGS)

LAST = "-last.parquet"
"""Ends the name of a generation that is kept only because the run stopped there."""
RECENT = ".recent"
"""Ends the name of a checkpoint's file of rows that are not yet in their islands' files."""

FILE_BYTES = 8 * 2**20
_WIDE_ROW_BYTES = 32 * 2**10
_HOST_BYTES = 256 * 2**20
"""The most that the open files of one host's islands hold together."""


def rows_in_a_file(row_bytes: int, islands: int) -> int:
    """The solutions that fill a history file, on a host of so many islands."""
    # Each column has a cost of its own, which takes some hundreds of rows to repay.
    wanted = FILE_BYTES * max(1, row_bytes // _WIDE_ROW_BYTES)
    return min(wanted, _HOST_BYTES // islands) // row_bytes


def partition(table: str, island: int) -> str:
    return f"{table}/island={island}"


def island_of(name: str) -> int:
    return int(name.split("/")[1].removeprefix("island="))


def history_file(folder: str, commit: int, serial: int, *, last: bool = False) -> str:
    return f"{folder}/{commit:06d}-{serial:06d}{LAST if last else '.parquet'}"


def commit_of(name: str) -> int | None:
    """The commit that published a history file; None for a file that is not ours."""
    number = name.rpartition("/")[2].partition("-")[0]
    return int(number) if number.isdigit() and name.endswith(".parquet") else None


def belongs_to(name: str, commit: int) -> bool:
    """Whether a file is part of the history as of this commit."""
    number = commit_of(name)
    return number is not None and (number == commit if name.endswith(LAST) else number <= commit)


def checkpoint(commit: int, name: str = "") -> str:
    return f"{CHECKPOINTS}/{commit:06d}/{name}".removesuffix("/")


def kept(commit: int, name: str = "") -> str:
    """A history file as it was at this commit, saved before a longer version replaced it."""
    flat = name.replace(".parquet", ".kept").replace("/", "+")
    return checkpoint(commit, f"kept/{flat}")


def island_checkpoint(island: int) -> str:
    """The file of a host's islands from this one on."""
    return f"island-{island}.npz"


def front_piece(host: int) -> str:
    """Parquet, under an ending that keeps it out of a query over `**/*.parquet`."""
    return f"host-{host}.front"


def recent_rows(table: str, island: int) -> str:
    return f"{table}-{island}{RECENT}"


def table_of(name: str) -> str:
    """The table of a history file, or of a file of recent rows."""
    return (
        name.rpartition("/")[2].partition("-")[0] if name.endswith(RECENT) else name.split("/")[0]
    )
