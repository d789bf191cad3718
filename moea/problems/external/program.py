"""A program as a problem: a folder for each evaluation, JSON in and JSON out."""

import hashlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.core.limits import counted
from moea.errors import EvaluationError, InputError, suggestion
from moea.problems.arguments import listed
from moea.problems.definition import Problem
from moea.problems.external.answer import answer_in
from moea.problems.fingerprint import digest
from moea.problems.fingerprint.identity import FILE, PROGRAM, file_parts
from moea.problems.outputs import Outputs, PointFailure

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_OWN_OPTIONS = ("command", "retries", "folder")
_OUR_FILES = ("input.json", "output.json")
_SCRIPTS = (".py", ".sh", ".r", ".jl", ".m", ".js", ".jar")
_MOST_RETRIES = 100
_TAIL_BYTES = 2000


def external(name: str | None, options: Mapping[str, Any], base: Path | None) -> Problem:
    """The problem that a spec describes with `command`."""
    if os.name != "posix":
        raise InputError("external programs need Linux or macOS; call yours from a function.")
    known = [*_OWN_OPTIONS, *inspect.signature(Problem).parameters]
    known = [option for option in known if option not in ("function", "vectorized")]
    for option in options:
        if option not in known:
            hint = suggestion(option, known)
            raise InputError(f"{option} is not an option of an external program. {hint}")
    return Program(base or Path(), **{"name": name, **options})


class Program(Problem):
    """A problem evaluated by running `command` once for each point.

    Its other settings are those of any `Problem`.
    """

    kind = "external"

    def __init__(
        self,
        base: Path,
        /,
        *,
        command: list[str],
        retries: int = 0,
        folder: str | Path | None = None,
        name: str | None = None,
        **definition: Any,
    ) -> None:
        self._command, self._files = _resolved(command, base.resolve())
        self._retries = counted("retries", retries, 0, _MOST_RETRIES)
        self._folder = None if folder is None else _usable_folder(base, folder)
        shown = self._files[0] if self._files else Path(self._command[0])
        super().__init__(_answer, name=name or shown.name, **definition)
        self.takes_rng = any("{seed}" in argument for argument in self._command)
        watched = [*filter(self._is_code, self._files), *filter(Path.is_file, self.files)]
        self._watched = {path: _version(path) for path in watched}

    def identity(self) -> dict[str, str]:
        """That of any problem, with the command and the content of the files that it names."""
        names = {str(path): path.name for path in self._files}
        command = {"the command": digest([names.get(x, x) for x in self._command])}
        programs = file_parts(PROGRAM, filter(self._is_code, self._files))
        others = [*self.files, *(path for path in self._files if not self._is_code(path))]
        return super().identity() | command | programs | file_parts(FILE, others)

    def _points(self, X: Floats) -> Iterable[Any]:
        return self.space.points(X)

    def _attempt(self, argument: Any, out: Floats, number: int) -> Mapping[Any, Any] | str:
        self._check_unchanged()
        for _ in range(1 + self._retries):
            folder = self._new_folder(number)
            try:
                self._run({"id": number, "variables": argument}, folder)
                extras = self._outputs.fill(out, _answer(folder, self._outputs))
                if not (finite := np.isfinite(out)).all() and not self._outputs.is_skipped(out):
                    column = finite.argmin()
                    raise PointFailure(f"{self._outputs.names[column]} is {out[column]}")
            except (PointFailure, InputError) as failure:
                out[...] = np.nan
                cause = f"{failure}\n{_tail(folder / 'stderr.txt')}".strip()
            else:
                if self._folder is None:
                    shutil.rmtree(folder, ignore_errors=True)
                return extras
        # Named by a pattern, so that the cause is the same in every run.
        kept = self._folder or Path(tempfile.gettempdir())
        return f"{cause.replace(str(folder), '.')}\nSee {kept / _prefix(number)}*"

    def _is_code(self, path: Path) -> bool:
        """Whether a file among the arguments is a program. Any other may be one that it writes."""
        runs = str(path) in self._command[:2] or os.access(path, os.X_OK)
        return runs or path.suffix.lower() in _SCRIPTS

    def _check_unchanged(self) -> None:
        for path, (stamp, content) in self._watched.items():
            if _stamp(path) != stamp:
                if not path.is_file() or (now := _version(path))[1] != content:
                    raise EvaluationError(
                        f"{path} has changed since the run began, so its results would not "
                        "compare. Restore it and resume, or resume with --changed-problem "
                        "(changed_problem=True in Python)."  # A worker does not know its caller.
                    )
                self._watched[path] = now

    def _new_folder(self, number: int) -> Path:
        if self._folder is None:
            return Path(tempfile.mkdtemp(prefix=_prefix(number)))
        self._folder.mkdir(parents=True, exist_ok=True)
        attempt = 1
        while True:
            try:
                (folder := self._folder / f"{_prefix(number)}{attempt}").mkdir()
                return folder
            except FileExistsError:
                attempt += 1

    def _run(self, request: dict[str, Any], folder: Path) -> None:
        (folder / "input.json").write_text(json.dumps(request, default=_plain), encoding="utf-8")
        fields = {
            "{python}": sys.executable,
            "{id}": str(request["id"]),
            "{seed}": str(self._stream(request["id"]).generate_state(1)[0] >> 1),
            "{folder}": str(folder),
            "{input}": str(folder / "input.json"),
            "{output}": str(folder / "output.json"),
        }
        command = self._command
        for field, value in fields.items():
            command = [argument.replace(field, value) for argument in command]
        with subprocess.Popen(
            [sys.executable, "-PS", _SUPERVISOR, str(self._timeout or 0), *command],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        ) as supervisor:
            assert supervisor.stdout is not None
            cause = supervisor.stdout.read().decode()
            # Waited for here, as leaving the block closes the pipe that keeps the program alive.
            lost = supervisor.wait()
        if cause or lost:
            raise PointFailure(f"{self.name} {cause or 'was killed'}")


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


def _version(path: Path) -> tuple[tuple[int, int] | None, bytes]:
    """A file's time and size, which are quick to compare, and the digest of its content."""
    with path.open("rb") as file:
        return _stamp(path), hashlib.file_digest(file, "sha256").digest()


def _prefix(number: int) -> str:
    return f"evaluation-{number}-"


def _answer(folder: Path, outputs: Outputs) -> Any:
    """The JSON of output.json, or else the answer in the standard output."""
    written = folder / "output.json"
    if written.exists():
        return answer_in(written, outputs, "output.json")
    what = "there is no output.json, and the standard output"
    return answer_in(folder / "stdout.txt", outputs, what)


def _tail(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return file.read().decode(errors="replace")


def _resolved(command: Any, base: Path) -> tuple[list[str], list[Path]]:
    """Validate a command, and return its arguments with paths made absolute, and its files."""
    if isinstance(command, str):
        raise InputError(
            f"command is {command!r}; no shell is used, so give a list of arguments, "
            f"such as {json.dumps(command.split())}."
        )
    arguments = [str(argument) for argument in listed("command", command)]
    if not arguments or any("\0" in argument for argument in arguments):
        raise InputError(f"command is {command!r}; give the program and its arguments, as text.")
    files = []
    for index, argument in enumerate(arguments):
        on_path = index == 0 and "/" not in argument and shutil.which(argument)
        path = os.path.abspath(base / os.path.expanduser(argument))
        if on_path or argument in _OUR_FILES:
            continue
        if os.path.isfile(path):
            arguments[index] = path
            files.append(Path(path))
        elif os.path.isdir(path) and "/" in argument:
            arguments[index] = path
        elif index == 1 and arguments[0] == "{python}" and argument.endswith(".py"):
            raise InputError(f"command runs {argument}, which is not in {base}; correct the path.")
    if arguments[0] != "{python}" and not shutil.which(arguments[0]):
        raise InputError(
            f"command starts with {command[0]}, which is no executable file in {base} or on the "
            "PATH; correct the path, make it executable, or put its interpreter first."
        )
    return arguments, files


def _usable_folder(base: Path, folder: Any) -> Path:
    if not isinstance(folder, str | Path):
        raise InputError(f"folder is {folder!r}; it should be a path.")
    path = (base / Path(folder).expanduser()).resolve()
    nearest = next(p for p in (path, *path.parents) if p.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"folder is {path}, where no folders can be made; choose another.")
    return path


def _plain(value: Any) -> Any:
    """A permutation as a list, and any other object as its text."""
    return value.tolist() if isinstance(value, np.ndarray) else str(value)
