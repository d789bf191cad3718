"""Objects from the user's Python files and modules."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from moea.errors import InputError, suggestion
from moea.reading.origin import is_installed
from moea.reading.sources import pinned_content
from moea.reading.text import read_text

_loaded: dict[str, ModuleType] = {}
_folders: list[str] = []


def load_object(reference: str, base: Path | None = None) -> Any:
    """Load an object from a Python file or module.

    Args:
        reference: `FILE.py:name` or `module:name`; the name may be dotted. A file is run afresh,
            and can import its siblings.
        base: The folder where paths start and modules are also sought, by default the working
            directory.

    Returns:
        The object.

    Raises:
        InputError: The file, module or name is not found, or the code fails on import.
    """
    where, _, name = reference.rpartition(":")
    if not where or not name:
        raise InputError(f"{reference} names no object; write FILE.py:NAME or MODULE:NAME.")
    folder = base or Path()
    found: Any
    if where.endswith(".py"):
        found = _run_file((folder / Path(where).expanduser()).resolve())
    else:
        found = _import(where, folder.resolve())
    for part in name.split("."):
        if not hasattr(found, part):
            public = [n for n in dir(found) if n[0] != "_"]
            raise InputError(f"{where} has no {name}. {suggestion(part, public)}")
        found = getattr(found, part)
    return found


@contextmanager
def users_code(doing: str) -> Iterator[None]:
    """A context that reports a failure of the user's code with their file and line.

    Args:
        doing: The activity to name in the message, such as "importing model.py".

    Raises:
        InputError: The block raised an exception or called `sys.exit`.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [f"{f.filename}, line {f.lineno}: " for f in frames if _is_users(f.filename)]
        what = f"{type(error).__name__}: {error}"
        if isinstance(error, SyntaxError):
            places.append(f"{error.filename}, line {error.lineno}: ")
            what = f"{type(error).__name__}: {error.msg}"
        place = places[-1] if places else ""
        if isinstance(error, InputError):
            raise InputError(f"{place}{error}") from None
        raise InputError(f"{place}{what} (while {doing}).{_name_clash(error, frames)}") from error


def _name_clash(error: BaseException, frames: traceback.StackSummary) -> str:
    """A sentence on a file of the user's that an installed package of its name has hidden."""
    owner = getattr(error, "obj", None)
    name = owner.__name__ if isinstance(owner, ModuleType) else None
    name = error.name if isinstance(error, ImportError) else name
    imported = getattr(sys.modules.get(name or ""), "__file__", None)
    for frame in frames if imported else ():
        own = Path(frame.filename).parent / f"{name}.py"
        if _is_users(frame.filename) and own.is_file() and str(own) != imported:
            return f" {own} has the name of an installed package, which was imported; rename it."
    return ""


def _is_users(file: str) -> bool:
    return not (file.startswith("<") or is_installed(file))


def _import(module: str, folder: Path) -> ModuleType:
    _make_importable(folder)
    with users_code(f"importing {module}"):
        return import_module(module)


def _run_file(path: Path) -> ModuleType:
    source = pinned_content(path) or read_text(path)
    _make_importable(path.parent)
    name = _module_name(path)
    spec = spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = _loaded[name] = module_from_spec(spec)
    try:
        with users_code(f"importing {path.name}"):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except InputError:
        del sys.modules[name]
        raise
    if name != path.stem:
        del sys.modules[name]  # No other process could import it, so it is to be pickled by value.
    return module


def _make_importable(folder: Path) -> None:
    """Add `folder` to `sys.path`, after the libraries and before earlier users' folders.

    In that order, a user's random.py hides no library.
    """
    if str(folder) in _folders or str(folder) not in sys.path:
        earlier = [entry for entry in _folders if entry != str(folder)]
        _folders[:] = [str(folder), *earlier]
        sys.path[:] = [entry for entry in sys.path if entry not in _folders] + _folders
        for sibling in folder.glob("*.py") if earlier else ():
            namesake = getattr(sys.modules.get(sibling.stem), "__file__", None)
            if namesake and str(Path(namesake).parent) in earlier:
                del sys.modules[sibling.stem]
    invalidate_caches()


def _module_name(path: Path) -> str:
    """The file's own name, unless that belongs to another module."""
    name = path.stem
    if name.isidentifier():
        if name in sys.modules:
            present = sys.modules[name]
            if present is _loaded.get(name) or getattr(present, "__file__", None) == str(path):
                return name
        elif (spec := find_spec(name)) is None or spec.origin == str(path):
            return name
    return f"_file_{name.replace('.', '_')}"
