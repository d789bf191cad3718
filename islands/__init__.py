"""Reproducible island-model evolutionary optimisation that records every generation.

Names load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from islands.errors import RunFailed, Stop
from moea.errors import InputError

if TYPE_CHECKING:
    from islands import analysis, report
    from islands.api import replay, resume, run
    from islands.migration import Context
    from islands.progress import Progress
    from islands.report.comparison import Comparison, compare
    from islands.spec import Migration, Spec
    from islands.store.run import Run
    from islands.store.run import Run as open
    from islands.study import Study, open_study, run_study

_HOMES = {
    "Comparison": "report.comparison:Comparison",
    "Context": "migration:Context",
    "Migration": "spec:Migration",
    "Progress": "progress:Progress",
    "Run": "store.run:Run",
    "Spec": "spec:Spec",
    "Study": "study:Study",
    "compare": "report.comparison:compare",
    "open": "store.run:Run",
    "open_study": "study:open_study",
    "replay": "api:replay",
    "resume": "api:resume",
    "run": "api:run",
    "run_study": "study:run_study",
}

__all__ = [
    "Comparison",
    "Context",
    "InputError",
    "Migration",
    "Progress",
    "Run",
    "RunFailed",
    "Spec",
    "Stop",
    "Study",
    "analysis",
    "compare",
    "open",
    "open_study",
    "replay",
    "report",
    "resume",
    "run",
    "run_study",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("moea-islands")
    home = _HOMES.get(name, "")
    if name in ("analysis", "report") or home.startswith(("api", "report", "store", "study")):
        _check_cluster_is_ours()
    if name in ("analysis", "report"):
        return import_module(f"islands.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    module, _, attribute = _HOMES[name].partition(":")
    return getattr(import_module(f"islands.{module}"), attribute)


def _check_cluster_is_ours() -> None:
    found = find_spec("cluster")
    origin = Path(found.origin).resolve() if found and found.origin else None
    if origin and not origin.with_name("actor_process.py").exists():
        own = origin.parent if origin.name == "__init__.py" else origin
        raise InputError(
            f"{own} shadows the package cluster, which is a part of islands. Rename it, for "
            f"example to my_{own.name}."
        )
    if origin and b"cluster.actor" not in origin.read_bytes():
        raise InputError(
            f"another package named cluster has overwritten a part of islands in {origin.parent}. "
            "Run `pip uninstall cluster`, and install moea-islands again with --force-reinstall."
        )


def __dir__() -> list[str]:
    return __all__
