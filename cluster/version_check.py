"""Checks that a node has the same packages as the driver."""

from collections.abc import Callable, Sequence

from cluster.errors import ClusterError

Digests = dict[str, dict[str, str] | str]  # package: digest of each module, or why it is missing


def inspect_function() -> Callable[[Sequence[str]], tuple[Digests, str]]:
    """Make the function that returns the digests of a node's packages, and its type of CPU.

    Being nested, it is pickled by value, and so runs on a node that lacks this package.
    """

    def inspect(packages: Sequence[str]) -> tuple[Digests, str]:
        import hashlib
        import importlib
        from pathlib import Path

        found: Digests = {}
        for package in packages:
            try:
                module = importlib.import_module(package)
            except Exception as error:
                found[package] = f"{type(error).__name__}: {error}"
                continue
            files = {
                path.relative_to(root).as_posix(): path
                for root in getattr(module, "__path__", ())
                for path in Path(root).rglob("*.py")
            }
            if not files and (file := getattr(module, "__file__", None)):
                files = {Path(file).name: Path(file)}
            found[package] = {
                name: hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
                for name, path in files.items()
            }
        try:
            return found, importlib.import_module("cluster.cpus").cpu_type()
        except (ImportError, AttributeError):  # The digests show that, too.
            return found, ""

    return inspect


def compare(ours: Digests, theirs: Digests, node: str) -> None:
    for package, expected in ours.items():
        found = theirs[package]
        if isinstance(expected, str):
            raise ClusterError(f"this machine cannot import {package} ({expected}). Install it.")
        if isinstance(found, str):
            raise ClusterError(
                f"node {node} cannot import {package} ({found}). "
                "Install it in the Python environment that runs Ray there."
            )
        if found != expected:
            name, _ = min(found.items() ^ expected.items())
            raise ClusterError(
                f"node {node} has another version of {package} than this machine ({name} "
                "differs). Install the same version on every node."
            )
