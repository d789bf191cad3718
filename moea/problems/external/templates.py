"""Fills a point's values into a program's input files and arguments, where they stay data."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moea.errors import InputError, suggestion
from moea.problems.arguments import listed
from moea.problems.space import Space
from moea.problems.variables import Choice
from moea.reading.text import encoding_of

SCRIPTS = (".py", ".sh", ".r", ".jl", ".m", ".js", ".jar")

_FIELD = re.compile(r"(\$?)\{([^{}\n]{1,300})\}")
_FORMAT = re.compile(r"[<>^]?[-+ ]?0?\d{0,3}(?:\.\d{1,2})?[deEfFgGs]?")
_WORD = re.compile(r"[\w.,:/@%+=-]+")
_MOST_BYTES = 64 * 2**20


class Template(NamedTuple):
    """An input file as it was when the problem was made."""

    source: Path
    text: str
    encoding: str
    mode: int

    @property
    def is_script(self) -> bool:
        return self.text.startswith("#!") or self.source.suffix.lower() in SCRIPTS

    def write(self, path: Path, text: str) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(self.encoding, "surrogateescape"))
        path.chmod(self.mode | 0o600)


class Fields:
    """The names that stand for values when they are in braces. All other braces stay as they are.

    `own` are those that are no variables. Only they count after a `$`, which is a shell's.
    """

    def __init__(self, variables: Iterable[str], own: Iterable[str]) -> None:
        self._variables, self._own = set(variables), set(own)

    def used_in(self, text: str) -> set[tuple[str, str]]:
        """The name and the format of each field of a text."""
        return {field for match in _FIELD.finditer(text) if (field := self._field(match))}

    def filled(self, text: str, values: Mapping[str, Any]) -> str:
        """The text with its fields replaced, in one pass so that no value is read as a field."""

        def replacement(match: re.Match[str]) -> str:
            field = self._field(match)
            return match[1] + written(values[field[0]], field[1]) if field else match[0]

        return _FIELD.sub(replacement, text)

    def _field(self, match: re.Match[str]) -> tuple[str, str] | None:
        if match[2] in self._own or (match[2] in self._variables and not match[1]):
            return match[2], ""
        name, _, form = match[2].rpartition(":")
        is_field = name in self._variables and not match[1] and _FORMAT.fullmatch(form)
        return (name, form) if is_field else None


def written(value: Any, form: str) -> str:
    """A value as text: a float with all its digits, a flag as 1 or 0, a permutation with spaces."""
    if isinstance(value, np.ndarray):
        return " ".join(format(item, form) for item in value.tolist())
    if isinstance(value, int | float):
        return format(int(value) if isinstance(value, bool) else value, form)
    return format(str(getattr(value, "__name__", value)), form)


def read_templates(given: Any, base: Path, taken: Iterable[str]) -> dict[str, Template]:
    """The files of the option `templates`, by their path in an evaluation's folder."""
    templates: dict[str, Template] = {}
    room = _MOST_BYTES
    for target, source in _sources(given, base):
        if not source.exists():
            raise InputError(f"the template {source} does not exist; correct the path.")
        for path in sorted(filter(Path.is_file, [source, *source.rglob("*")])):
            name = inner_path("the template", Path(target, path.relative_to(source)))
            if name in templates or name in taken:
                raise InputError(
                    f"the template {path} would be written as {name}, which is taken; give it "
                    'another name, as in templates = { "NAME" = "SOURCE" }.'
                )
            if (room := room - path.stat().st_size) < 0:
                raise InputError(
                    f"the templates are over the limit of {_MOST_BYTES >> 20} MiB; have the "
                    "program read large files where they are, and list those in `files`."
                )
            templates[name] = _read(path)
    return templates


def inner_path(what: str, path: Any) -> str:
    """Validate a path within an evaluation's folder."""
    name = os.path.normpath(path) if isinstance(path, str | Path) else "."
    if os.path.isabs(name) or name.split("/")[0] in (".", "..") or "\0" in name:
        raise InputError(f"{what} {path} is outside the evaluation's folder; name it there.")
    return name


def check_fields(used: set[tuple[str, str]], space: Space, where: str, is_code: bool) -> None:
    """Refuse a format that does not suit its variable, and text that would be more than a value."""
    variables = dict(zip(space.names, space.variables, strict=True))
    [point] = space.points(space.encoding.rounded(space.xl[None].copy()))
    for name, form in sorted(field for field in used if field[0] in variables):
        variable = variables[name]
        for value in variable.values if isinstance(variable, Choice) else [point[name]]:
            try:
                text = written(value, form)
            except ValueError:
                raise InputError(
                    f"{where} has {{{name}:{form}}}, which cannot show {value!r}; correct it."
                ) from None
            if not isinstance(variable, Choice):
                continue
            if "\0" in text or len(f"{text}.".splitlines()) > 1:
                raise InputError(f"{value!r} of {name} would add lines to {where}; keep it to one.")
            if is_code and not _WORD.fullmatch(text.strip()):
                raise InputError(
                    f"{value!r} of {name} could be run as code in {where}; make it one plain word, "
                    f'or pass "{{{name}}}" as an argument of its own.'
                )


def check_all_used(used: set[str], space: Space, templates: Mapping[str, Template]) -> None:
    """A variable that reaches no file has no effect, which a run would not notice."""
    if unused := [name for name in space.names if name not in used]:
        braced = {x[0] for each in templates.values() for x in _FIELD.finditer(each.text)}
        others = sorted(braced - {f"{{{name}}}" for name in used})
        hint = f" {suggestion(f'{{{unused[0]}}}', others[:1000])}" if others else ""
        raise InputError(
            f"no template or argument has {{{unused[0]}}}; write that where its value belongs, or "
            f'pass "{{input}}" to a program that reads it from there.{hint}'
        )


def _sources(given: Any, base: Path) -> list[tuple[Any, Path]]:
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        paths = [given] if isinstance(given, str | Path) else listed("templates", given)
        pairs = [(None, path) for path in paths]
    sources = []
    for target, path in pairs:
        if not isinstance(path, str | Path):
            raise InputError(f"templates has {path!r:.80}; give paths of files or folders.")
        source = Path(os.path.abspath(base / Path(path).expanduser()))
        usual = source.relative_to(base) if base in source.parents else source.name
        sources.append((usual if target is None else target, source))
    return sources


def _read(path: Path) -> Template:
    """Any bytes come back as they were, whatever the encoding and the ends of lines."""
    try:
        data, mode = path.read_bytes(), path.stat().st_mode & 0o777
    except OSError as error:
        raise InputError(f"cannot read the template {path}: {error.strerror}.") from None
    for encoding in "utf-16-le", "utf-16-be":
        if data.startswith("\ufeff".encode(encoding)) and encoding_of(data).startswith("utf-16"):
            try:
                return Template(path, data.decode(encoding), encoding, mode)
            except UnicodeDecodeError:
                break
    return Template(path, data.decode("utf-8", "surrogateescape"), "utf-8", mode)
