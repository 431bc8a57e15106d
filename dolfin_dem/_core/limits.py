"""Refusing a job that cannot fit, before any work is spent on it."""

import os
import resource
from contextlib import suppress
from pathlib import Path

from . import ranks
from .errors import DemError

MAX_CELLS = 1_000_000_000
MAX_VERTICES = 20_000_000


def memory() -> float:
    """Bytes this job may use: the machine's, or less under a cgroup or `ulimit -v`."""
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space == resource.RLIM_INFINITY:
        return _machine_memory()
    return min(_machine_memory(), address_space)


def memory_of_a_rank() -> float:
    """Bytes for something that every rank keeps a copy of."""
    return min(memory(), _machine_memory() / ranks.neighbours())


def _machine_memory() -> float:
    caps = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            caps.append(int(Path(file).read_text()))
    return min(caps)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise unless `needed` bytes fit."""
    if needed > memory():
        raise DemError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and {memory() / 1e9:,.1f} GB is available. {remedy}"
        )
