"""Finds a program's answer in what it wrote: among log lines, and in any encoding."""

import json
import re
from collections import deque
from collections.abc import Collection
from pathlib import Path
from typing import Any

from moea.problems.external.plain_answer import plain_answer
from moea.problems.outputs import Outputs, PointFailure
from moea.reading.text import encoding_of, legacy_text

_TAIL_BYTES = 2**24
_MOST_CANDIDATES = 1000
_START = re.compile(r'\{\s*"|^[ \t]*(?=\[\s*[-\d\[NIn])', re.MULTILINE)
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


def answer_in(path: Path, outputs: Outputs, what: str, variables: Collection[str] = ()) -> Any:
    """The file's JSON, or the last JSON in it that has the form of an answer, or a plain answer."""
    text = _COLOURS.sub("", _tail(path, outputs.names)).strip()
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        pass
    keys = {key.casefold() for key in (*outputs.kinds, *outputs.names)}
    answer, end = _last_answer(text, keys, outputs)
    if end:
        # Progress lines may have the same form, and must not stand in for a broken last one.
        later = re.findall(r"""["']([^"'\n]*)["']\s*:""", text[end:].casefold())
        if keys.isdisjoint(later) and not text.endswith("\nnull"):
            return answer
    elif (plain := plain_answer(text, outputs, variables)) is not None:
        return plain
    try:
        last = json.loads(text.rpartition("\n")[2])
    except (ValueError, RecursionError):
        raise PointFailure(
            f"{what} is not JSON, nor a line such as `{outputs.names[0]} = 1.5` for each output, "
            f"nor their numbers alone: {text[-200:]!r}"
        ) from None
    return last


def _last_answer(text: str, keys: set[str], outputs: Outputs) -> tuple[Any, int]:
    """The last object with a declared name, or list on lines of its own, and where it ends."""
    decoder, reached = json.JSONDecoder(), 0
    found: dict[type, tuple[Any, int]] = {}
    for start in deque(_START.finditer(text), _MOST_CANDIDATES):
        if start.start() < reached:
            continue
        try:
            value, end = decoder.raw_decode(text, start.start() if "{" in start[0] else start.end())
        except (ValueError, RecursionError):
            continue
        if isinstance(value, list):
            size = len(outputs.kinds) if len(outputs.kinds) > 1 else len(outputs.names)
            if len(value) == size and not text[end : end + 200].partition("\n")[0].strip():
                found[list], reached = (value, end), end
        elif not keys.isdisjoint(key.casefold() for key in value):
            found[dict], reached = (value, end), end
    # A log may print lists for other reasons, so one counts against an object only at the end.
    ends_in_list = list in found and found[list][1] == len(text)
    return found.get(list if ends_in_list or dict not in found else dict, (None, 0))


def _tail(path: Path, names: tuple[str, ...]) -> str:
    """The text at the end of a file, which may be a very long log."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
            start = max(path.stat().st_size - _TAIL_BYTES, 0) // 4 * 4
            file.seek(start)
            data = head[:4] * bool(start) + file.read()  # With any byte-order mark.
    except OSError as error:
        raise PointFailure(f"cannot read {path.name}: {error.strerror}") from None
    encoding = encoding_of(head)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = legacy_text(data, names) if encoding == "utf-8" else data.decode(encoding, "replace")
    return text.replace("\ufeff", "").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")
