"""What this process may use: the memory and cores of the machine, a container or a SLURM job, and a cache."""

import math
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import psutil

_MEGABYTE = 2**20


def usable_memory(root: Path = Path("/"), environment: Mapping[str, str] = os.environ) -> float:
    """In bytes, the least of all limits. `root` holds the folders proc and sys."""
    limits = [float(psutil.virtual_memory().total), _slurm_memory(environment)]
    for group in _control_groups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits.append(_limit(_read(group / name)))
    return min(limits)


def usable_cores(root: Path = Path("/"), environment: Mapping[str, str] = os.environ) -> int:
    """The cores that the process may run on, or fewer if SLURM or a control group grants fewer."""
    granted = (_limit(environment.get(name, "")) for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    cores = min(_assigned_cores(), *granted)
    for group in _control_groups(root, "cpu"):
        quota, _, period = _read(group / "cpu.max").partition(" ")
        if not quota:
            quota, period = _read(group / "cpu.cfs_quota_us"), _read(group / "cpu.cfs_period_us")
        if _limit(period) < math.inf:
            cores = min(cores, _limit(quota) / _limit(period))
    return math.ceil(cores)


def user_cache_folder() -> Path | None:
    """orpkit's folder among the user's caches. None if the user has no home."""
    usual = os.environ.get("LOCALAPPDATA", "") if sys.platform == "win32" else os.path.expanduser("~/.cache")
    # By the XDG specification, a relative path counts as not set.
    bases = filter(os.path.isabs, (os.environ.get("XDG_CACHE_HOME", ""), usual))
    return next((Path(base, "orpkit") for base in bases), None)


def _assigned_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _slurm_memory(environment: Mapping[str, str]) -> float:
    """SLURM states megabytes, either for the node or for each of the job's cores on it."""
    cores = _limit(environment.get("SLURM_CPUS_ON_NODE") or environment.get("SLURM_CPUS_PER_TASK", ""))
    if cores == math.inf:
        cores = _assigned_cores()
    for_node = _limit(environment.get("SLURM_MEM_PER_NODE", ""))
    for_cores = _limit(environment.get("SLURM_MEM_PER_CPU", "")) * cores
    return min(for_node, for_cores) * _MEGABYTE


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and its ancestors, in both versions of cgroups.

    Some may not exist: a container often sees its own group at the top of the tree.
    """
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top = root / "sys/fs/cgroup" / (controller if controllers else "")
            own = PurePosixPath(name.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _limit(text: str) -> float:
    """A positive whole number. Anything else, such as "max", -1 or 0, stands for no limit."""
    return float(text) if text.isdecimal() and float(text) > 0 else math.inf
