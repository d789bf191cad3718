"""The kernels' cache on disk. A fault in it costs a compilation, and never a run."""

import hashlib
import logging
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

log = logging.getLogger("islands")

_SEAL = b"sha256:"
_SEAL_BYTES = len(_SEAL) + hashlib.sha256().digest_size


class _AnyFolder:
    """A locator of numba's that takes a folder which cannot be written."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_AnyFolder":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_folders(self._py_file)[0])

    def get_source_stamp(self) -> bytes:
        return _source_digest(self._py_file)  # An image's layers do not keep exact file times.

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Implementation(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_AnyFolder,)


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's files in one folder. Whatever is damaged reads as absent."""

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}

    def load(self, key: Any) -> Any:
        if (name := self._load_index().get(key)) is None:
            return None
        data = Path(self._data_path(name)).read_bytes()
        body, seal = data[:-_SEAL_BYTES], data[-_SEAL_BYTES:]
        # Damaged machine code would crash the process. numba's own files have no checksum.
        return None if seal.startswith(_SEAL) and seal != self._seal(body) else pickle.loads(data)

    def save(self, key: Any, data: Any) -> None:
        # numba numbers the files and writes the index first. After a full disk, or with two
        # processes at it, its index can then name the code of another signature.
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:12], 16))
        body = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(body + self._seal(body))
        self._save_index(self._load_index() | {key: name})

    def _seal(self, body: bytes) -> bytes:
        made_from = repr((self._version, self._source_stamp)).encode()
        return _SEAL + hashlib.sha256(made_from + body).digest()


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache, which also reads the read-only folders before the first writable one.

    Loading skips the half second of setting up the compiler.
    """

    _impl_class = _Implementation
    misses = 0
    unsaved: str | None = None
    """Why a kernel could not be kept, if that has happened in this process."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        key = self._index_key(signature, context.codegen())
        for folder in self._folders():
            with suppress(Exception):
                if (data := self._files(folder).load(key)) is not None:
                    return self._impl.rebuild(context, data)
        if not KernelCache.misses:
            log.info("Compiling kernels. They are kept, so later runs start sooner.")
        KernelCache.misses += 1
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if (folder := self.writable_folder()) is None:
                raise OSError("no folder for them can be written")
            if self._impl.check_cachable(compiled):
                key = self._index_key(signature, compiled.codegen)
                folder.mkdir(parents=True, exist_ok=True)
                self._files(folder).save(key, self._impl.reduce(compiled))
        except OSError as error:
            if not KernelCache.unsaved:
                log.warning(
                    "Compiled kernels cannot be kept (%s), so each run compiles them again. Set "
                    "NUMBA_CACHE_DIR to a folder with room.",
                    error,
                )
            KernelCache.unsaved = str(error)

    def has_entries(self) -> bool:
        return any(self._files(folder)._load_index() for folder in self._folders())

    def writable_folder(self) -> Path | None:
        return next(filter(_is_writable, self._folders()), None)

    def _folders(self) -> Iterator[Path]:
        for folder in _folders(self._py_func.__code__.co_filename):
            yield folder
            if _is_writable(folder):
                return

    def _files(self, folder: Path) -> _Files:
        return _Files(str(folder), self._impl.filename_base, self._cache_file._source_stamp)


@cache
def _folders(file: str) -> list[Path]:
    """Numba's places in its order: NUMBA_CACHE_DIR, beside the source, and the user's cache."""
    below = caching._CacheLocator.get_suitable_cache_subpath(file)
    given = [Path(config.CACHE_DIR, below).absolute()] if config.CACHE_DIR else []
    users = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return [*given, Path(file).absolute().with_name("__pycache__"), Path(users, below)]


@cache
def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _source_digest(file: str) -> bytes:
    return hashlib.sha256(Path(file).read_bytes()).digest()
