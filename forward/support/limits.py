"""The memory and the cores that this process may use, inside a container or a batch job too."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from eddylearn.forward.errors import require_number

_ROOT = Path("/")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _positive(words: list[str]) -> float:
    """The first word as a limit. Files say `max` or -1 where there is none."""
    return int(words[0]) if words and words[0].isdecimal() and int(words[0]) else math.inf


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors, whose limits hold too, in cgroups 1 and 2."""
    mounts = _ROOT / "sys/fs/cgroup"
    yield mounts
    for line in _words(_ROOT / "proc/self/cgroup"):
        controllers, _, place = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(place.lstrip("/"))
            for mount in {controllers, controllers and controller}:
                yield from (mounts / mount / folder for folder in (group, *group.parents))


def memory_limit() -> float:
    """In bytes: $EDDYLEARN_MEMORY_GB, or else the least of the machine's and its cgroups'."""
    if requested := os.environ.get("EDDYLEARN_MEMORY_GB"):
        value = float(requested) if requested.replace(".", "", 1).isdecimal() else requested
        require_number("EDDYLEARN_MEMORY_GB", value)
        return float(value) * 1e9
    limits = [
        _positive(_words(group / name))
        for group in _cgroups("memory")
        for name in ("memory.max", "memory.limit_in_bytes")
    ]
    # Slurm may enforce its limit by polling, without a cgroup.
    job = _positive([os.environ.get("SLURM_MEM_PER_NODE", "")]) * 2**20
    return min(psutil.virtual_memory().total, job, *limits)


def _quota(group: Path) -> float:
    """In cores. Version 2 keeps the time and its period in one file."""
    words = _words(group / "cpu.max")
    words = words or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
    return _positive(words) / int(words[1]) if len(words) == 2 else math.inf


def core_limit() -> int:
    """The least of the affinity mask, any cgroup's quota, and a Slurm task's share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    job = _positive([os.environ.get("SLURM_CPUS_PER_TASK", "")])
    return math.ceil(min(cores or 1, job, *map(_quota, _cgroups("cpu"))))
