"""Finds the files of a run that are missing, cut or overwritten."""

import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from islands.store import checkpoints, layout
from islands.store.commit import Commit, HistoryFile, checksum
from islands.store.folder import Folder
from islands.store.history import Damaged, at_last_commit, naming_damage, read_table, span
from islands.store.lock import has_writer
from islands.store.manifest import Manifest

_CHECKED_BYTES = 256 * 2**20
"""The newest history, up to this size, is checked byte by byte; the rest by size and footer."""

Faults = dict[str, str]
"""`missing` or `damaged`, by a file's name."""


def find_damage(folder: Folder) -> Faults:
    """Check a run as of its last commit. Of one in progress, only the files that are final."""

    def check(manifest: Manifest, commit: Commit) -> Faults:
        if has_writer(folder):
            files = commit.history_files(*layout.HISTORY)
            changing = {*commit.growing, *(x for x in files if x.endswith(layout.LAST))}
            return _history_faults(folder, {x: files[x] for x in files.keys() - changing}, {})
        faults = history_faults(folder, manifest, commit) | checkpoint_faults(folder, commit)
        if commit.number and not commit.counts:
            faults[layout.checkpoint(commit.number)] = "damaged"
        faults |= answer_faults(folder, manifest)
        try:
            read_inputs(folder, manifest)
        except Damaged:
            faults[layout.INPUTS] = _fault(folder.size(layout.INPUTS))
        return faults

    with naming_damage(folder, ""):
        return at_last_commit(folder, check)


def described(faults: Faults) -> str:
    """The first few faults, as a phrase."""
    first = [f"{name} is {fault}" for name, fault in sorted(faults.items())[:3]]
    return ", ".join(first) + (f", and {len(faults) - 3:,} more files" if len(faults) > 3 else "")


def checkpoint_faults(folder: Folder, commit: Commit) -> Faults:
    def fault_of(name: str) -> str | None:
        try:
            data = folder.read(name)
        except (FileNotFoundError, NotADirectoryError):
            return "missing"
        return None if [len(data), zlib.crc32(data)] == list(commit.files[name]) else "damaged"

    names = [name for name in commit.files if name.startswith(layout.CHECKPOINTS)]
    return {x: fault for x, fault in zip(names, folder.each(fault_of, names), strict=True) if fault}


def history_faults(folder: Folder, manifest: Manifest, commit: Commit) -> Faults:
    files = commit.history_files(*layout.HISTORY)
    faults = _history_faults(folder, files, kept_versions(folder, commit))
    if commit.number < manifest["commit"]:  # The next commit has removed these.
        faults = {x: fault for x, fault in faults.items() if not x.endswith(layout.LAST)}
    if commit.inferred and not faults:
        return dict.fromkeys(_gaps(folder, manifest, commit, list(files)), "missing")
    return faults


def kept_versions(folder: Folder, commit: Commit) -> dict[str, str]:
    """For each history file that has been replaced since this commit, where it was kept."""
    numbers = (commit.number + 1, commit.number)
    there = {name for number in numbers for name in folder.sizes(layout.kept(number))}
    places = ((x, layout.kept(number, x)) for number in numbers for x in commit.history)
    return {name: place for name, place in places if place in there}


def answer_faults(folder: Folder, manifest: Manifest) -> Faults:
    """The faults of a finished run's front and archive."""
    faults = {}
    for name in {layout.FRONT, archive_file(manifest)} if manifest["status"] == "finished" else ():
        try:
            read_table(folder, name)
        except Damaged:
            faults[name] = _fault(folder.size(name))
    return faults


def archive_file(manifest: Manifest) -> str:
    """Where a finished run has its archive. One that is no more than the front is stored once."""
    same = manifest.get("archive_size") in (None, manifest["front_size"])
    return layout.FRONT if same else layout.ARCHIVE


def read_inputs(folder: Folder, manifest: Manifest) -> dict[str, Any]:
    """What the run has stored of a warm start or of a replay."""
    if not manifest["inputs"]:
        return {}
    with naming_damage(folder, layout.INPUTS):
        try:
            return checkpoints.decode(folder.read(layout.INPUTS))
        except (zipfile.BadZipFile, EOFError, KeyError) as error:
            raise ValueError(error) from None


def _history_faults(folder: Folder, files: dict[str, HistoryFile], kept: dict[str, str]) -> Faults:
    sizes = {x: size for table in layout.HISTORY for x, size in folder.sizes(table).items()}
    sizes |= {name: folder.size(place) or 0 for name, place in kept.items()}
    faults = {x: _fault(sizes.get(x)) for x, file in files.items() if sizes.get(x) != file.size}
    newest = sorted(files.keys() - faults.keys(), key=lambda x: -(layout.commit_of(x) or 0))
    whole, total = set(), 0
    for name in newest:
        if files[name].checksum is not None and (total := total + sizes[name]) <= _CHECKED_BYTES:
            whole.add(name)

    def is_intact(name: str) -> bool:
        if name in whole:
            return checksum(folder.read(kept.get(name, name))) == files[name].checksum
        return folder.read_parts(kept.get(name, name), _has_footer)

    intact = zip(newest, folder.each(is_intact, newest), strict=True)
    return faults | {name: "damaged" for name, sound in intact if not sound}


def _has_footer(source: pa.NativeFile) -> bool:
    source.seek(max(source.size() - 4, 0))  # `read_at` would hold the GIL for the round trip.
    return bool(source.read(4) == b"PAR1")


def _gaps(folder: Folder, manifest: Manifest, commit: Commit, names: list[str]) -> Iterator[str]:
    """A lost file that no commit lists still leaves a gap in the generations."""
    every = manifest["spec"]["record"]["every"]
    names = [x for x in names if x.startswith(layout.POPULATIONS) and not x.endswith(layout.LAST)]
    spans: dict[int, list[tuple[int, int]]] = {}

    def span_of(name: str) -> tuple[int, int]:
        with naming_damage(folder, name):
            return folder.read_parts(name, lambda source: span(pq.read_metadata(source)))

    for name, found in zip(names, folder.each(span_of, names), strict=True):
        spans.setdefault(layout.island_of(name), []).append(found)
    for island, completed in enumerate(commit.completed if every else []):
        due = 1
        for first, last in [*spans.get(island, []), (completed + 1, 0)]:
            if first > due:
                yield f"generation {due} of {layout.partition(layout.POPULATIONS, island)}"
                break
            due = (last // every + 1) * every


def _fault(size: int | None) -> str:
    return "missing" if size is None else "damaged"
