"""How many processors may be used, also where Linux's control groups limit that, as in a container."""

from __future__ import annotations

import functools
import math
import os
from pathlib import Path

#: For each kind of line in /proc/self/cgroup: where its tree is mounted, and the files that hold the
#: microseconds of work allowed and the period that they are allowed in. Version 2 names no controller.
_TREES = {
    "": ("sys/fs/cgroup", ["cpu.max"]),
    "cpu": ("sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]),
}


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _quota_of(folder: Path, files: list[str]) -> float:
    numbers = [word for name in files for line in _lines(folder / name) for word in line.split()]
    # No limit is written as "max" or as -1.
    if len(numbers) != 2 or not all(number.isdecimal() and int(number) for number in numbers):
        return math.inf
    return math.ceil(int(numbers[0]) / int(numbers[1]))


@functools.cache
def processor_quota(root: Path = Path("/")) -> float:
    """How many processors this process may keep busy, rounded up; infinity without a limit."""
    quotas = [math.inf]
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        group = Path(path.lstrip("/"))
        for controller in _TREES.keys() & controllers.split(","):
            mount, files = _TREES[controller]
            # Every group above limits it too, and a container may see only its own, at the top.
            quotas += [_quota_of(root / mount / folder, files) for folder in (group, *group.parents)]
    return min(quotas)


def usable_processors() -> int:
    """The processors that this process may keep busy, which a batch system or a container may limit."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(min(allowed, processor_quota()))
