"""Keep freed memory in the process.

By default glibc hands every large array back to the kernel and faults it in again, which took a
third of the time of a residual and of a factorisation. Other C libraries are left alone.
"""

import ctypes
import platform
from functools import cache

# From malloc.h.
_TRIM_THRESHOLD = -1
_TOP_PAD = -2
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


@cache
def retain_freed_memory() -> None:
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_TRIM_THRESHOLD, 2**30)
        mallopt(_ARENA_MAX, 1)  # or else each thread would keep a hoard of its own
        mallopt(_TOP_PAD, 64 * 2**20)
