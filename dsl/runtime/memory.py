"""How much memory a run may take."""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

# Where the two versions of control groups keep a container's limit.
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """In bytes: the least that the machine, the container and the process's limits allow."""
    return max(min(_limits()), 0)


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"


def _limits() -> Iterator[int]:
    page = os.sysconf("SC_PAGE_SIZE")
    yield page * os.sysconf("SC_PHYS_PAGES")
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            yield int(Path(path).read_text())
    # Each limit has its column in statm, which gives the pages that are in use.
    for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                limit -= page * int(Path("/proc/self/statm").read_text().split()[column])
            yield limit
