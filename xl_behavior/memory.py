"""Giving memory back, and telling that it ran out. It imports none of the libraries."""

import os
import re
import sys

LEAST_BYTES = 600 * 2**20
"""Of address space. With less, the numerical libraries can hang or abort while they load."""
AMPLE_BYTES = 3 * 2**30
"""The libraries set aside far more addresses than they fill."""

_SIGNS = re.compile(
    r"MemoryError|OutOfMemory|out of memory|bad_alloc|(cannot|unable to|failed to) allocate|"
    r"memory allocation|failed to map segment|start new thread|launch worker thread|paging file",
    re.I,
)


def limit_bytes() -> int | None:
    """The limit that the system sets on this process's memory, as by ``ulimit -v``."""
    if sys.platform == "win32":
        return None
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((size for size in limits if size != resource.RLIM_INFINITY), default=None)


def message() -> str:
    """What to tell the user."""
    if (limit := limit_bytes()) is None:
        return "The machine ran out of memory. Close other programs, or give less data."
    remedy = "or give less data" if limit >= AMPLE_BYTES else f"to {AMPLE_BYTES >> 30} GB or more"
    return (
        f"There is not enough memory: this program is limited to {limit >> 20:,} MB. Raise the "
        f"limit (ulimit -v) {remedy}."
    )


def check_room() -> None:
    """Raise ``MemoryError`` if the limit leaves no room to start."""
    if (limit_bytes() or LEAST_BYTES) < LEAST_BYTES:
        raise MemoryError


def reserve() -> None:
    """Under a limit, have OpenBLAS take its buffers now. Refused one later, it retries for ever."""
    check_room()
    if limit_bytes() is not None:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread has a buffer.
        import numpy as np
        from scipy.linalg import blas

        square = np.ones((300, 300))
        blas.dgemm(1.0, square @ square, square)


def give_back() -> None:
    """Return freed memory to the system. Allocators keep that of many small arrays, and the large
    ones that are made of them cannot use it."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        import ctypes

        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def has_signs(text: str) -> bool:
    """Whether a library's message, or the log of a process, tells of a lack of memory."""
    return bool(_SIGNS.search(text))


def ran_out(error: BaseException | None) -> bool:
    """Whether a lack of memory is behind an error. A ``ValueError`` may quote the user's text."""
    while error is not None:
        told = not isinstance(error, ValueError) and has_signs(f"{type(error).__name__} {error}")
        # Compiled code that is refused memory often fails with one of these, and no reason.
        limited = limit_bytes() and isinstance(error, SystemError | ImportError)
        if isinstance(error, MemoryError) or told or limited:
            return True
        if "Could not find/load shared object" in str(error) and limit_bytes():
            return True
        error = error.__cause__ or error.__context__
    return False
