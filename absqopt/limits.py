"""The memory limit that large requests are held against before they allocate."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from .errors import InputError

MEMORY_VARIABLE = "ABSQOPT_MAX_MEMORY"
GB = 10**9


def memory_limit() -> float:
    """Bytes: ABSQOPT_MAX_MEMORY (in GB) if it is set, else what this process can have."""
    text = os.environ.get(MEMORY_VARIABLE)
    if text is None:
        return _machine_memory()
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text) * GB
    raise InputError(
        f"{MEMORY_VARIABLE} (--max-memory) must be a positive number of GB, not {text!r}"
    )


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its estimated `size` in bytes is over the limit."""
    limit = memory_limit()
    if size > limit:
        raise InputError(
            f"{what} needs about {min(size, 1e300) / GB:.3g} GB, over the memory limit of "
            f"{limit / GB:.3g} GB; raise the limit with --max-memory GB or {MEMORY_VARIABLE}=GB"
        )


def cgroup_limits(root: Path) -> Iterator[int]:
    """The memory limits of this process's control groups, and of all groups above them.

    A container shows its own group at the top, so folders that are missing are passed over.
    """
    lines = ["0::/"]
    with contextlib.suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1 or 2
        path = PurePosixPath(group.lstrip("/"))
        for folder in (path, *path.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())


def _machine_memory() -> float:
    sizes = [psutil.virtual_memory().total, *cgroup_limits(Path("/"))]
    with contextlib.suppress(AttributeError):  # not every system has address-space limits
        sizes.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(size for size in sizes if size > 0)
