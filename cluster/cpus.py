"""This machine's CPUs: their type, how many may be used, and holding libraries to a share."""

import math
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_VECTOR_FEATURES = ("avx512f", "avx2", "avx", "sse2", "sve", "neon")


def cpu_type() -> str:
    """Name this machine's CPU by what decides how it rounds.

    Returns:
        Its architecture, and the vector instructions that numba and numpy use on it.
    """
    import llvmlite.binding
    from numpy.lib.introspect import opt_func_info

    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and os.environ.get("NUMBA_CPU_NAME") != "generic":
        features = llvmlite.binding.get_host_cpu_features().flatten()
    widest = next(
        (x for x in _VECTOR_FEATURES if f"+{x}" in (features or "").split(",")), "generic"
    )
    loops = opt_func_info("^exp$", "float64").get("exp", {}).values()
    numpy = next((loop["current"].partition("(")[0] for loop in loops), "baseline")
    return f"{platform.machine()}, numba {widest}, numpy {numpy}"


def usable_cpus() -> int:
    """Count the CPUs that this process may use.

    Returns:
        What its affinity mask and its control groups' quotas leave it, and at least 1.
    """
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    quota = cgroup_quota(Path("/sys/fs/cgroup"), _read(Path("/proc/self/cgroup")))
    return max(1, int(min(len(os.sched_getaffinity(0)), quota)))


def cgroup_quota(mount: Path, membership: str) -> float:
    """The tightest CPU quota on the groups in `membership` or their ancestors (v1 and v2)."""
    tightest = math.inf
    for group, version in _cgroups(mount, membership, "cpu"):
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if version == 1 else ["cpu.max"]
        words = " ".join(_read(group / file) for file in files).split()
        if len(words) == 2 and words[0].isdigit():
            tightest = min(tightest, int(words[0]) / int(words[1]))
    return tightest


def usable_memory() -> int:
    """Measure the memory that this process may use.

    Returns:
        The machine's bytes, or fewer under a cgroup's limit or a limit on the address space.
    """
    if not hasattr(os, "sysconf"):
        import psutil

        return int(psutil.virtual_memory().total)
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits + cgroup_limits(Path("/sys/fs/cgroup"), _read(Path("/proc/self/cgroup"))))


def cgroup_limits(mount: Path, membership: str) -> list[int]:
    """The memory limits on the groups in `membership` and their ancestors (v1 and v2)."""
    texts = (
        _read(group / ("memory.limit_in_bytes" if version == 1 else "memory.max")).strip()
        for group, version in _cgroups(mount, membership, "memory")
    )
    return [int(text) for text in texts if text.isdigit()]


def _cgroups(mount: Path, membership: str, controller: str) -> Iterator[tuple[Path, int]]:
    """The folder and the version of each group that limits this controller for a member."""
    for line in membership.splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                yield mount / controllers / level, 1 if controllers else 2


def limit_threads(cpus: float) -> None:
    """Size the thread pools of OpenMP, BLAS and numba for an actor that holds `cpus`."""
    threads = max(1, int(cpus))
    for variable in THREAD_VARIABLES:
        # numba refuses a new value once its pool runs, as it may in a worker that Ray reuses.
        if variable != "NUMBA_NUM_THREADS" or "numba" not in sys.modules:
            os.environ[variable] = str(threads)
    if "numpy" in sys.modules:  # its BLAS has read the environment already
        import threadpoolctl

        threadpoolctl.threadpool_limits(threads)


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
