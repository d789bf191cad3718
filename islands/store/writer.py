"""Writes a run directory for the driver. Nothing else changes what a reader sees."""

import logging
import time
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from islands.clock import monotonic
from islands.errors import RunFailed
from islands.store import checkpoints, damage, layout
from islands.store.commit import Commit
from islands.store.folder import Folder
from islands.store.front import stored_answer
from islands.store.lock import Lock, is_lock_file, lock_output
from islands.store.manifest import Manifest, Status, now, read_manifest, write_manifest
from islands.store.publisher import Publisher
from islands.store.staging import Saving, Staged
from islands.store.tables import to_parquet
from moea.errors import InputError, argument, resume_call

log = logging.getLogger("islands")

_PUBLISH_SECONDS = 600.0
"""How often each island's file in an object store is brought up to date, at a few requests each."""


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
        self._publisher = Publisher(folder, str(manifest["spec"]["record"].get("compression")))
        self._published_at = time.monotonic()
        self._bundle = "", b""

    @staticmethod
    def create(folder: Folder, manifest: Manifest, files: dict[str, bytes]) -> "RunWriter":
        refuse_if_taken(folder)
        lock = lock_output(folder)
        try:
            refuse_if_taken(folder)
            write_manifest(folder, manifest)
            for name, data in files.items():
                folder.publish(name, data)
        except OSError as error:
            lock.release()
            raise InputError(f"{folder} cannot be written: {error}.") from None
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
            writer = RunWriter(folder, lock, manifest, _last_intact_commit(folder, manifest))
        except OSError as error:
            lock.release()
            raise InputError(f"{folder} cannot be read: {error}") from None
        except BaseException:
            lock.release()
            raise
        writer.untouched = True
        return writer

    @property
    def seconds(self) -> float:
        """The run's wall time, with that of earlier executions up to their last commit."""
        return monotonic() - self._zero

    def restart_clock(self) -> None:
        """Count on from the last commit's time, by the clock that is in use now."""
        self._zero = monotonic() - self.last.seconds

    def catch_up(self, seconds: float) -> None:
        """Move the run's time forward to at least this, as work after its last commit is kept."""
        self._zero = min(self._zero, monotonic() - seconds)

    def rewind(self) -> None:
        """Remove what came after the last intact commit; resuming reproduces those rows."""
        if not self.untouched:
            return
        self.untouched, number = False, self.last.number
        folder, history = self.folder, self.last.history
        # After a fall-back, the later commit has removed the files of a last generation.
        gone = [x for x in history if x.endswith(layout.LAST) and folder.size(x) is None]
        if gone or self.last.inferred:  # A resume can only go back to files that are listed.
            self.last.inferred = False
            self.last.history = {name: history[name] for name in history if name not in gone}
            self.last.write(folder)
        self.manifest.update({"status": "running", "error": None, "stopped_by": None})
        self.manifest.pop("archive_size", None)
        self._write_totals()
        folder.each(folder.delete, (layout.FRONT, layout.ARCHIVE))
        kept = damage.kept_versions(folder, self.last)
        folder.each(lambda name: folder.copy(kept[name], name), kept)
        names = [name for table in layout.HISTORY for name in folder.walk(table)]
        folder.each(folder.delete, [name for name in names if _is_beyond(name, number)])
        self._drop_checkpoints(keep=(number - 1, number))
        folder.delete_folder(layout.STAGING)

    def saved(self, islands: Iterable[int]) -> dict[int, bytes]:
        """These islands' checkpoints; none before the first commit."""
        last, wanted = self.last, list(islands)
        found: dict[int, bytes] = {}
        for name, held in last.islands.items():
            if name.endswith(".npz") and (here := set(held).intersection(wanted)):
                if self._bundle[0] != name:  # The next host's islands may be in it too.
                    self._bundle = name, self.folder.read(name)
                found |= checkpoints.unbundled(self._bundle[1], here)
        return found

    def saving(self) -> Saving:
        """How the hosts are to save the next checkpoint."""
        if self.folder.local:
            return Saving(layout.STAGING, publish=True)
        if due := time.monotonic() - self._published_at >= _PUBLISH_SECONDS:
            self._published_at = time.monotonic()
        return Saving(layout.checkpoint(self.last.number + 1), publish=due)

    def receive(self, files: Iterable[Staged]) -> None:
        """Write the files of a worker that cannot see the folder. Raises if we have lost it."""
        self._lock.check(ask_store=False)
        for file in files:
            if file.data is not None and not file.merged:
                self.folder.write(file.name, file.data, durable=file.replaces)
                file.data = None

    def commit(
        self,
        files: Sequence[Staged],
        counts: list[tuple[int, int, int]],
        stop: dict[str, Any],
        beyond: Sequence[int],
    ) -> None:
        """Publish staged files. The commit counts from the moment that `run.json` names it."""
        before, number = self.last, self.last.number + 1
        commit = Commit(number, counts, self.seconds, stop, beyond=beyond)
        self._publisher.publish(files, before, commit)
        commit.write(self.folder)
        self.last, self._bundle = commit, ("", b"")
        self._write_totals()
        ended = [x for x in before.history if x.endswith(layout.LAST)]
        self.folder.each(self.folder.delete, ended)
        self._drop_checkpoints(keep=(number - 1, number))

    def note_backend(self, backend: str, workers: int) -> None:
        self.manifest.update({"backend": backend, "workers": workers})
        self._write_manifest()

    def note_cpu_types(self, types: Iterable[str]) -> None:
        """Add to the run's CPU types. The next commit writes them."""
        known = self.manifest.get("cpu_types", [])
        self.manifest["cpu_types"] = list(dict.fromkeys([*known, *types]))

    def note_restart(self, islands: list[int], cause: str) -> None:
        self.manifest["restarts"].append(
            {"time": now(), "seconds": self.seconds, "islands": islands, "cause": cause}
        )
        self._write_manifest()

    def publish_answer(self) -> pa.Table:
        """Write the front and the archive of the last commit, and return the front."""
        found = stored_answer(self.folder, self.manifest, self.last)
        if found is None:
            raise RunFailed("no evaluation has succeeded since the problem changed; see failures/.")
        front, archive = found
        compression = str(self.manifest["spec"]["record"].get("compression", "snappy"))
        self.folder.publish(layout.FRONT, to_parquet(front, compression))
        if len(archive) > len(front):
            self.folder.publish(layout.ARCHIVE, to_parquet(archive, compression))
        self.manifest["archive_size"] = len(archive)
        return front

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
        self.folder.delete_folder(layout.STAGING)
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
        """Mark the run as interrupted or failed, without waiting for a store that is away."""
        self.folder.outages.stop_waiting()
        self.folder.delete_folder(layout.STAGING)
        self.manifest.update({"status": status, "error": error})
        self._write_manifest()

    def discard(self) -> None:
        """Undo `create`, for a run that never started."""
        for name in (layout.STAGING, layout.CHECKPOINTS, layout.LOG):
            self.folder.delete_folder(name)
        self.folder.delete(layout.MANIFEST)
        self._lock.remove()

    def close(self) -> None:
        self._lock.release()

    def _write_manifest(self) -> None:
        self._lock.check()
        write_manifest(self.folder, self.manifest)

    def _write_totals(self) -> None:
        """Make the manifest describe the last commit."""
        last = self.last
        self.manifest.update(
            {
                "commit": last.number,
                "generations": min(last.completed, default=0),
                "evaluations": sum(island[1] for island in last.counts) + last.beyond[0],
                "failures": sum(island[2] for island in last.counts) + last.beyond[1],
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
            raise InputError(f"{folder} is a file; give a new folder as {argument('out')}.")
        found = [x for x in folder.entries() if not is_lock_file(x) and not x.endswith(".part")]
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error}") from None
    if layout.MANIFEST in found:
        raise InputError(
            f"{folder} already holds a run, which is never overwritten. Choose another "
            f"{argument('out')}, add {argument('resume', True)}, or go on with "
            f"{resume_call(folder)}."
        )
    ours = {layout.FRONT, layout.ARCHIVE, layout.STAGING, layout.CHECKPOINTS, layout.LOG}
    if taken := ours.union(layout.HISTORY).intersection(found):
        raise InputError(
            f"{folder} already holds {min(taken)}; give a new folder as {argument('out')}."
        )


def _is_beyond(name: str, commit: int) -> bool:
    draft = name.endswith(".part") and "/." in name
    return draft or (layout.commit_of(name) is not None and not layout.belongs_to(name, commit))


def _last_intact_commit(folder: Folder, manifest: Manifest) -> Commit:
    newest = manifest["commit"]
    found: list[damage.Faults] = []
    lost: damage.Faults = {}
    for number in range(newest, max(newest - 2, -1), -1):
        faults, commit = {layout.checkpoint(number): "damaged"}, Commit.read(folder, number)
        if commit:
            lost = damage.history_faults(folder, manifest, commit)
            faults = damage.checkpoint_faults(folder, commit) | lost
        if commit and not faults:
            if found:
                log.warning(
                    "%s; resuming from the previous checkpoint.", damage.described(found[0])
                )
            return commit
        found.append(faults)
    if lost:
        raise InputError(
            f"the history of {folder} is not whole: {damage.described(lost)}. Restore it from a "
            f"copy, or make the run again with `islands replay {folder}`."
        )
    raise InputError(
        f"both checkpoints of {folder} are damaged ({damage.described(found[0] | found[-1])}). Its "
        f"history can still be read; start a new run from it with {argument('initial')}."
    )
