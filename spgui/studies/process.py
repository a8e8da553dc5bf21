"""Settings for a process that solves on several threads. The programs make them; `import spgui` does not."""

import contextlib
import ctypes
import os
import sys

import scipy.special  # noqa: F401  the limit reaches only the BLAS libraries that are loaded: this brings both
from threadpoolctl import threadpool_limits

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -2, -3, -8  # glibc's names for its options


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def prepare() -> None:
    """One BLAS thread for each worker, and an allocator that keeps the solvers' scratch arrays.

    glibc would hand each back to the system, and fetching the pages again costs a sixth of the time. The threads
    share one heap, since each would otherwise keep a reserve of its own.
    """
    threadpool_limits(1)
    for option, megabytes in ((_MMAP_THRESHOLD, 32), (_TRIM_THRESHOLD, 48), (_TOP_PAD, 16)):
        _tell_glibc("mallopt", option, megabytes * 2**20)
    _tell_glibc("mallopt", _ARENA_MAX, 1)


def give_back_memory() -> None:
    """Return the scratch memory that `prepare` makes the allocator keep."""
    _tell_glibc("malloc_trim", 0)


def _tell_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
