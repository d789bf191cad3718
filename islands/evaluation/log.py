"""The evaluation log: finished evaluations that no checkpoint holds yet.

A resumed island asks for the same points again, and the log answers them. It is a folder of
segments, with a line for each evaluation in the order that they ended: a CRC-32, then JSON. A torn
line is ignored.
"""

import hashlib
import json
import os
import threading
import time
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from islands.evaluation.request import Result, Timing
from islands.store import layout
from islands.store.folder import Folder
from moea.arrays import Floats, Ints
from moea.core.extras import column_of, extras_at, filled_extras
from moea.core.population import ORIGIN_SHIFT
from moea.problems import Evaluation

_UPLOAD_SECONDS = 0.3
_SYNC_SECONDS = 1.0
_ENDING = ".jsonl"


class EvaluationLog:
    """Results by id and point. With no `folder` it lives in memory alone.

    A failure that was logged under another `fingerprint` is forgotten, as the problem may have
    been mended.
    """

    def __init__(self, folder: Folder | None = None, fingerprint: str = "") -> None:
        self._folder = folder
        self._version = fingerprint[:8]
        self._lines: dict[int, bytes] = {}
        self._unclaimed: set[int] = set()
        self._unsent: list[bytes] = []
        self._lock = threading.Lock()
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._uploader: threading.Thread | None = None
        self._file: int | None = None
        self._synced_at = 0.0
        self.latest = 0.0
        """The run's seconds at which the last result of an earlier execution ended."""
        self._segments = [x for x in folder.walk(layout.LOG) if _number(x)] if folder else []
        self._serial = max(map(_number, self._segments), default=0)
        for name in self._segments:
            assert folder is not None
            self._load(folder.read(name))

    def __len__(self) -> int:
        return len(self._lines)

    @property
    def has_answers(self) -> bool:
        """Whether it holds results that no island has asked for yet."""
        return bool(self._unclaimed)

    def order(self, island: int) -> list[int]:
        """The ids of an island's results, in the order that they ended."""
        return [number for number in self._lines if number >> ORIGIN_SHIFT == island]

    def answer(self, number: int, x: Floats) -> Result | None:
        """The result of the point `x` with this id, if it was evaluated before."""
        if number not in self._unclaimed:
            return None
        self._unclaimed.remove(number)
        entry = json.loads(self._lines[number].partition(b" ")[2])
        errors = {0: entry["error"]} if "error" in entry else {}
        if entry["x"] != _digest(x) or (errors and entry["problem"] != self._version):
            return None
        F, G = (np.array([entry[key]], float) for key in "FG")
        extras = {name: column_of([cell]) for name, cell in entry.get("extras", {}).items()}
        return Result(number, Evaluation(F, G, errors, extras), Timing(*entry.get("timing", ())))

    def offer(self, ids: Ints, X: Floats, evaluation: Evaluation, *, durable: bool) -> None:
        """Take results from before the run, for islands to find."""
        lines = self._encoded(ids, X, evaluation, Timing())
        if durable and self._folder:
            self._save({number: x for number, x in lines.items() if number not in self._lines})
        self._lines.update(lines)
        self._unclaimed.update(lines)

    def append(self, ids: Ints, X: Floats, evaluation: Evaluation, timing: Timing) -> None:
        """Save results: at once on a disk, and within a moment in an object store."""
        if self._folder:
            self._save(self._encoded(ids, X, evaluation, timing))

    def _save(self, lines: dict[int, bytes]) -> None:
        assert self._folder is not None
        with self._lock:
            self._lines.update(lines)
            if not self._folder.local:
                self._unsent += lines.values()
        if self._folder.local:
            self._append_to_file(b"".join(lines.values()))
        elif self._uploader is None:
            self._uploader = threading.Thread(target=self._keep_uploading, daemon=True)
            self._uploader.start()

    def forget(self, told: Sequence[int]) -> None:
        """Rewrite the log without the first `told[i]` ids of each island i."""
        with self._writing:
            with self._lock:
                kept = {n: line for n, line in self._lines.items() if not _is_told(n, told)}
                if len(kept) == len(self._lines):
                    return
                self._lines = kept
                self._unclaimed &= kept.keys()
                data = b"".join(kept.values())
            self._close_file()
            if self._folder is None or not (old := list(self._segments)):
                return
            if data:
                self._publish(data)
            self._segments = self._segments[len(old) :]
        if self._folder.local:
            self._delete(old)
        else:  # Each is a round trip, for which the workers must not wait.
            threading.Thread(target=self._delete, args=(old,), daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        if self._uploader:
            self._uploader.join()
        self._close_file()

    def _encoded(
        self, ids: Ints, X: Floats, evaluation: Evaluation, timing: Timing
    ) -> dict[int, bytes]:
        lines = {}
        rows = zip(ids.tolist(), X, evaluation.F.tolist(), evaluation.G.tolist(), strict=True)
        for row, (number, x, f, g) in enumerate(rows):
            entry = {"id": number, "x": _digest(x), "F": f, "G": g}
            if timing.worker >= 0:
                entry["timing"] = timing.after(row)
            if row in evaluation.errors:
                entry |= {"error": evaluation.errors[row], "problem": self._version}
            if extras := evaluation.extras and filled_extras(
                extras_at(evaluation.extras, slice(row, row + 1))
            ):
                entry["extras"] = {name: column.item() for name, column in extras.items()}
            text = json.dumps(entry).encode()
            lines[number] = b"%08x %s\n" % (zlib.crc32(text), text)
        return lines

    def _load(self, data: bytes) -> None:
        for line in data.split(b"\n"):
            crc, _, text = line.partition(b" ")
            if text and crc == b"%08x" % zlib.crc32(text):
                entry = json.loads(text)
                number = entry["id"]
                self.latest = max(self.latest, sum(entry.get("timing", ())[1:]))
                self._lines[number] = line + b"\n"
                self._unclaimed.add(number)

    def _next_segment(self) -> str:
        self._serial += 1
        return f"{layout.LOG}/{self._serial:09d}{_ENDING}"

    def _publish(self, data: bytes) -> None:
        assert self._folder is not None
        name = self._next_segment()
        self._folder.publish(name, data)
        self._segments.append(name)

    def _append_to_file(self, data: bytes) -> None:
        if self._file is None:
            assert self._folder is not None
            self._publish(b"")
            flags = os.O_WRONLY | getattr(os, "O_BINARY", 0)
            self._file = os.open(Path(self._folder.path(self._segments[-1])), flags)
        while data:
            data = data[os.write(self._file, data) :]
        if time.monotonic() - self._synced_at > _SYNC_SECONDS:
            os.fsync(self._file)
            self._synced_at = time.monotonic()

    def _close_file(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None

    def _keep_uploading(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_UPLOAD_SECONDS)
            # If the store is away, the lines wait for the next turn; a commit reports the fault.
            with self._writing, suppress(Exception):
                with self._lock:
                    lines = list(self._unsent)
                if lines:
                    self._publish(b"".join(lines))
                    with self._lock:
                        del self._unsent[: len(lines)]

    def _delete(self, names: list[str]) -> None:
        assert self._folder is not None
        with suppress(Exception):  # What is left goes with the next rewrite after a resume.
            for name in names:
                self._folder.delete(name)


def _digest(x: Floats) -> str:
    return hashlib.blake2b(x.tobytes(), digest_size=8).hexdigest()


def _number(name: str) -> int:
    stem = name.rpartition("/")[2].removesuffix(_ENDING)
    return int(stem) if stem.isdigit() else 0


def _is_told(number: int, told: Sequence[int]) -> bool:
    island, serial = divmod(number, 1 << ORIGIN_SHIFT)
    return island < len(told) and serial < told[island]
