"""Where the time goes: seconds and calls by phase, summed over threads."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

SECONDS: defaultdict[str, float] = defaultdict(float)
CALLS: Counter[str] = Counter()
_lock = Lock()


@contextmanager
def timed(phase: str) -> Iterator[None]:
    start = time.perf_counter()
    try:
        yield
    finally:
        with _lock:
            SECONDS[phase] += time.perf_counter() - start
            CALLS[phase] += 1
