"""Writes a run directory for the driver. Nothing else changes what a reader sees."""

import logging
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any

from islands.store import layout
from islands.store.commit import Commit
from islands.store.folder import Folder
from islands.store.lock import Lock, is_lock_file, lock_output
from islands.store.manifest import Manifest, Status, now, read_manifest, write_manifest
from islands.store.staging import Staged
from moea.errors import InputError

log = logging.getLogger("islands")


class RunWriter:
    """Commits checkpoints and keeps the manifest. It holds the run's lock until `close`."""

    def __init__(self, folder: Folder, lock: Lock, manifest: Manifest, last: Commit) -> None:
        self.folder = folder
        self.manifest = manifest
        self.last = last
        self.untouched = False
        """A stored run is still as it was found."""
        self._lock = lock
        self._zero = monotonic() - last.seconds

    @staticmethod
    def create(folder: Folder, manifest: Manifest, files: dict[str, bytes]) -> "RunWriter":
        refuse_if_taken(folder)
        lock = lock_output(folder)
        try:
            refuse_if_taken(folder)
            write_manifest(folder, manifest)
            for name, data in files.items():
                folder.publish(name, data)
        except BaseException:
            lock.release()
            raise
        return RunWriter(folder, lock, manifest, Commit())

    @staticmethod
    def reopen(folder: Folder) -> "RunWriter":
        """Take the lock and find the commit to resume from. Nothing is changed until `rewind`."""
        read_manifest(folder)
        try:
            lock = Lock(folder)
        except OSError as error:
            raise InputError(f"{folder} cannot be written: {error}.") from None
        try:
            manifest = read_manifest(folder)
            writer = RunWriter(
                folder, lock, manifest, _last_intact_commit(folder, manifest["commit"])
            )
        except BaseException:
            lock.release()
            raise
        writer.untouched = True
        return writer

    @property
    def seconds(self) -> float:
        """The run's wall time, with that of earlier executions up to their last commit."""
        return monotonic() - self._zero

    def rewind(self) -> None:
        """Remove what came after the last intact commit; resuming reproduces those rows."""
        if not self.untouched:
            return
        self.untouched, number = False, self.last.number
        self.manifest.update({"status": "running", "error": None, "stopped_by": None})
        self._write_totals()
        self.folder.delete(layout.FRONT)
        for table in layout.HISTORY:
            names = self.folder.walk(table)
            self.folder.each(self.folder.delete, [x for x in names if _is_beyond(x, number)])
        self._drop_checkpoints(keep=(number - 1, number))
        self.folder.delete_folder(layout.STAGING)

    def saved(self, islands: Iterable[int]) -> dict[int, bytes]:
        """These islands' checkpoints; none before the first commit."""
        number = self.last.number
        names = {i: layout.checkpoint(number, layout.island_checkpoint(i)) for i in islands}
        return {island: self.folder.read(name) for island, name in names.items() if number}

    def receive(self, files: Iterable[Staged]) -> None:
        """Write the files of a worker that cannot see the folder."""
        for file in files:
            if file.data is not None:
                self.folder.write(file.name, file.data)
                file.data = None

    def commit(
        self, files: Sequence[Staged], counts: list[tuple[int, int, int]], stop: dict[str, Any]
    ) -> None:
        """Publish staged files. The commit counts from the moment that `run.json` names it."""
        self._lock.check()
        before, number = self.last, self.last.number + 1
        names = {
            file.name: layout.checkpoint(number, file.destination)
            if file.kind == "checkpoint"
            else layout.history_file(file.destination, number, serial, last=file.kind == "last")
            for serial, file in enumerate(files)
        }
        self.folder.each(lambda name: self.folder.move(name, names[name]), names)
        listed = {names[file.name]: (file.size, file.crc) for file in files}
        commit = Commit(number, counts, self.seconds, stop, listed)
        commit.write(self.folder)
        self.last = commit
        self._write_totals()
        self.folder.each(self.folder.delete, [x for x in before.files if x.endswith(layout.LAST)])
        self._drop_checkpoints(keep=(number - 1, number))

    def note_backend(self, backend: str, workers: int) -> None:
        self.manifest.update({"backend": backend, "workers": workers})
        self._write_manifest()

    def note_restart(self, islands: list[int], cause: str) -> None:
        self.manifest["restarts"].append(
            {"time": now(), "seconds": self.seconds, "islands": islands, "cause": cause}
        )
        self._write_manifest()

    def finish(
        self,
        *,
        stopped_by: str,
        front_size: int,
        feasible: bool,
        indicators: dict[str, float],
        estimated: list[str],
    ) -> None:
        """Mark the run as finished, with the figures of its front."""
        self._clear_staging()
        self.manifest.update(
            {
                "status": "finished",
                "stopped_by": stopped_by,
                "front_size": front_size,
                "feasible": feasible,
                "indicators": indicators,
                "estimated": estimated,
            }
        )
        self._write_manifest()

    def abort(self, status: Status, error: str | None) -> None:
        """Mark the run as interrupted or failed."""
        self._clear_staging()
        self.manifest.update({"status": status, "error": error})
        self._write_manifest()

    def discard(self) -> None:
        """Undo `create`, for a run that never started."""
        for name in (layout.STAGING, layout.CHECKPOINTS, "log"):
            self.folder.delete_folder(name)
        self.folder.delete(layout.MANIFEST)
        self._lock.remove()

    def close(self) -> None:
        self._lock.release()

    def _write_manifest(self) -> None:
        self._lock.check()
        write_manifest(self.folder, self.manifest)

    def _clear_staging(self) -> None:
        self._lock.check()
        self.folder.delete_folder(layout.STAGING)

    def _write_totals(self) -> None:
        """Make the manifest describe the last commit."""
        last = self.last
        self.manifest.update(
            {
                "commit": last.number,
                "generations": min(last.completed, default=0),
                "evaluations": sum(island[1] for island in last.counts),
                "failures": sum(island[2] for island in last.counts),
                "seconds": round(last.seconds, 3),
                "front_size": None,
                "feasible": None,
                "indicators": {},
                "estimated": [],
            }
        )
        self._write_manifest()

    def _drop_checkpoints(self, keep: tuple[int, int]) -> None:
        for name in self.folder.entries(layout.CHECKPOINTS):
            if name.isdigit() and int(name) not in keep:
                self.folder.delete_folder(layout.checkpoint(int(name)))


def refuse_if_taken(folder: Folder) -> None:
    try:
        if folder.size("") is not None:
            raise InputError(f"{folder} is a file; choose a new folder for --out.")
        found = [x for x in folder.entries() if not is_lock_file(x) and not x.endswith(".part")]
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error}") from None
    if layout.MANIFEST in found:
        raise InputError(
            f"{folder} already holds a run, which is never overwritten. Choose another --out, "
            f"or resume it with `islands resume {folder}`."
        )
    if taken := {layout.FRONT, layout.STAGING, layout.CHECKPOINTS, *layout.HISTORY} & set(found):
        raise InputError(f"{folder} already holds {min(taken)}; choose a new folder for --out.")


def _is_beyond(name: str, commit: int) -> bool:
    return layout.commit_of(name) is not None and not layout.belongs_to(name, commit)


def _last_intact_commit(folder: Folder, newest: int) -> Commit:
    faults: list[str | None] = []
    for number in range(newest, max(newest - 2, -1), -1):
        commit = Commit.read(folder, number)
        fault = commit.damaged_file(folder) if commit else layout.checkpoint(number)
        if commit and not fault:
            if faults:
                log.warning("%s is damaged; resuming from the previous checkpoint.", faults[0])
            return commit
        faults.append(fault)
    raise InputError(
        f"both checkpoints of {folder} are damaged ({faults[0]}, {faults[1]}). Its history can "
        "still be read; start a new run from it with --initial."
    )
