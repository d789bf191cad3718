"""A program as a problem: a folder for each evaluation, with its input files and its answer."""

import hashlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable, Mapping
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
from moea.problems.external.templates import (
    SCRIPTS,
    Fields,
    Template,
    check_all_used,
    check_fields,
    inner_path,
    read_templates,
)
from moea.problems.fingerprint import digest
from moea.problems.fingerprint.identity import FILE, PROGRAM, file_parts
from moea.problems.folders import FOLDER, folder_pattern, new_folder, usable_root
from moea.problems.outputs import PointFailure

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_OWN_OPTIONS = ("command", "templates", "answer", "retries")
_OUR_FILES = ("input.json", "output.json")
_OWN_FIELDS = ("python", "id", "seed", "folder", "input", "output")
_CODE_FLAG = re.compile(r"-[a-z]*c|-e|-r|--eval|-batch")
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
        templates: Any = (),
        answer: str | None = None,
        retries: int = 0,
        folder: str | Path | None = None,
        name: str | None = None,
        **definition: Any,
    ) -> None:
        self._answer_file = None if answer is None else inner_path("the answer", answer)
        written = {"stdout.txt", "stderr.txt", self._answer_file or "output.json"}
        self._templates = read_templates(templates, base.resolve(), written)
        own = {*_OUR_FILES, *filter(None, [self._answer_file])}
        self._command, self._files = _resolved(command, base.resolve(), self._templates, own)
        self._retries = counted("retries", retries, 0, _MOST_RETRIES)
        shown = self._files[0] if self._files else Path(self._command[0])
        super().__init__(None, name=name or shown.name, **definition)
        self._function = answer_in
        self.folder = None if folder is None else usable_root(base, folder)
        self._fields = Fields(self.space.names, _OWN_FIELDS)
        self.takes_rng = "seed" in self._checked_fields()
        watched = [*filter(self._is_code, self._files), *filter(Path.is_file, self.files)]
        self._watched = {path: _version(path) for path in watched}

    def identity(self) -> dict[str, str]:
        """That of any problem, with the command and the content of the files that it names."""
        names = {str(path): path.name for path in self._files}
        command = {"the command": digest([names.get(x, x) for x in self._command])}
        programs = file_parts(PROGRAM, filter(self._is_code, self._files))
        others = [*self.files, *(path for path in self._files if not self._is_code(path))]
        parts = {FILE + name: digest(x.text) for name, x in self._templates.items()}
        if self._answer_file:
            parts["the answer's file"] = digest(self._answer_file)
        return super().identity() | command | programs | file_parts(FILE, others) | parts

    def _points(self, X: Floats) -> Iterable[Any]:
        return self.space.points(X)

    def _attempt(self, argument: Any, out: Floats, number: int) -> Mapping[Any, Any] | str:
        self._check_unchanged()
        for _ in range(1 + self._retries):
            folder = new_folder(self.folder, number)
            try:
                self._run({"id": number, "variables": argument}, folder)
                extras = self._outputs.fill(out, self._answer(folder))
                if not (finite := np.isfinite(out)).all() and not self._outputs.is_skipped(out):
                    column = finite.argmin()
                    raise PointFailure(f"{self._outputs.names[column]} is {out[column]}")
            except (PointFailure, InputError) as failure:
                out[...] = np.nan
                cause = f"{failure}\n{_tail(folder / 'stderr.txt')}".strip()
            else:
                if self.folder:
                    return {FOLDER: folder, **extras}
                shutil.rmtree(folder, ignore_errors=True)
                return extras
        return f"{cause.replace(str(folder), '.')}\nSee {folder_pattern(self.folder, number)}"

    def _answer(self, folder: Path) -> Any:
        """The answer in its declared file, or in output.json, or else in the standard output."""
        name = what = self._answer_file or "output.json"
        if not (self._answer_file or (folder / name).exists()):
            name, what = "stdout.txt", "there is no output.json, and the standard output"
        return answer_in(folder / name, self._outputs, what, self.space.names)

    def _arguments(self) -> list[tuple[str, Fields]]:
        """Each argument with its fields. Python's own code has braces around variables' names."""
        command, own = self._command, Fields((), _OWN_FIELDS)
        is_python = "python" in Path(command[0]).name
        pairs = zip(["", *command], command, strict=False)
        return [(x, own if is_python and before == "-c" else self._fields) for before, x in pairs]

    def _checked_fields(self) -> set[str]:
        """Validate the fields of the command and the templates, and return the names of ours."""
        in_command, in_templates = set(), set()
        for before, (text, fields) in zip(["", *self._command], self._arguments(), strict=False):
            used = fields.used_in(text)
            is_code = len(text.split()) > 1 or bool(_CODE_FLAG.fullmatch(before))
            check_fields(used, self.space, f"the argument {text!r:.80}", is_code)
            in_command |= {name for name, _ in used}
        for template in self._templates.values():
            used = self._fields.used_in(template.text)
            check_fields(used, self.space, str(template.source), template.is_script)
            in_templates |= {name for name, _ in used}
        if self._templates and "input" not in in_command and "input.json" not in self._command:
            check_all_used(in_command | in_templates, self.space, self._templates)
        return (in_command | (in_templates - set(self.space.names))) & set(_OWN_FIELDS)

    def _is_code(self, path: Path) -> bool:
        """Whether a file among the arguments is a program. Any other may be one that it writes."""
        runs = str(path) in self._command[:2] or os.access(path, os.X_OK)
        return runs or path.suffix.lower() in SCRIPTS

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

    def _run(self, request: dict[str, Any], folder: Path) -> None:
        (folder / "input.json").write_text(json.dumps(request, default=_plain), encoding="utf-8")
        point, own = (
            request["variables"],
            {
                "python": sys.executable,
                "id": request["id"],
                "seed": int(self._stream(request["id"]).generate_state(1)[0] >> 1),
                "folder": folder,
                "input": folder / "input.json",
                "output": folder / (self._answer_file or "output.json"),
            },
        )
        for name, template in self._templates.items():
            template.write(folder / name, self._fields.filled(template.text, own | point))
        command = [fields.filled(text, point | own) for text, fields in self._arguments()]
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


def _tail(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
        return file.read().decode(errors="replace")


def _resolved(
    command: Any, base: Path, templates: Mapping[str, Template], own: Collection[str]
) -> tuple[list[str], list[Path]]:
    """Validate a command, and return its arguments with paths made absolute, and its files.

    A template is named as in the evaluation's folder, where the program's `own` files are too.
    """
    if isinstance(command, str):
        raise InputError(
            f"command is {command!r}; no shell is used, so give a list of arguments, "
            f"such as {json.dumps(command.split())}."
        )
    arguments = [str(argument) for argument in listed("command", command)]
    if not arguments or any("\0" in argument for argument in arguments):
        raise InputError(f"command is {command!r}; give the program and its arguments, as text.")
    files, filled = [], {str(x.source): name for name, x in templates.items()}
    inner = {str(x) for name in templates for x in (Path(name), *Path(name).parents[:-1])}
    for index, argument in enumerate(arguments):
        on_path = index == 0 and "/" not in argument and shutil.which(argument)
        path = os.path.abspath(base / os.path.expanduser(argument))
        if on_path or argument in own:
            continue
        if (name := filled.get(path, os.path.normpath(argument))) in inner:
            arguments[index] = name if index else f"./{name}"
        elif os.path.isfile(path):
            arguments[index] = path
            files.append(Path(path))
        elif os.path.isdir(path) and "/" in argument:
            arguments[index] = path
        elif index == 1 and arguments[0] == "{python}" and argument.endswith(".py"):
            raise InputError(f"command runs {argument}, which is not in {base}; correct the path.")
    script = templates.get(arguments[0][2:]) if arguments[0].startswith("./") else None
    if arguments[0] != "{python}" and not shutil.which(script.source if script else arguments[0]):
        raise InputError(
            f"command starts with {command[0]}, which is no executable file in {base} or on the "
            "PATH; correct the path, make it executable, or put its interpreter first."
        )
    return arguments, files


def _plain(value: Any) -> Any:
    """A permutation as a list, and any other object as its text."""
    return value.tolist() if isinstance(value, np.ndarray) else str(value)
