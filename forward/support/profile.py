"""Where the time goes: seconds and calls by phase. Phases that run on threads sum over them."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import jax

SECONDS: defaultdict[str, float] = defaultdict(float)
CALLS: Counter[str] = Counter()
_lock = threading.Lock()


class _Compiling(threading.local):
    """This thread's time in tracing, lowering, and compiling or loading from the cache."""

    seconds = 0.0

    def __init__(self) -> None:
        self.spans: list[tuple[float, float]] = []

    def add(self, start: float, end: float) -> float:
        """Returns the time not yet counted: an outer trace ends after the traces within it."""
        new = end - start
        while self.spans and self.spans[-1][0] >= start:
            inner_start, inner_end = self.spans.pop()
            new -= inner_end - inner_start
        self.spans.append((start, end))
        self.seconds += new
        return new


_compiling = _Compiling()


def _on_span(event: str, start_time: float, end_time: float, **details: object) -> None:
    if event.startswith("/jax/core/compile/"):
        with _lock:
            SECONDS["compilation"] += _compiling.add(start_time, end_time)


jax.monitoring.register_event_time_span_listener(_on_span)


@contextmanager
def timed(phase: str) -> Iterator[None]:
    """Less any compilation that the phase sets off."""
    start = time.perf_counter() - _compiling.seconds
    try:
        yield
    finally:
        with _lock:
            SECONDS[phase] += time.perf_counter() - _compiling.seconds - start
            CALLS[phase] += 1
