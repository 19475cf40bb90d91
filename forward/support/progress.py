"""What long work is doing, for whoever listens. With no listener it costs next to nothing."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(eq=False)
class Stage:
    """Set `detail` as the work goes on."""

    name: str
    parent: "Stage | None"
    detail: str = ""
    started: float = field(default_factory=time.monotonic)

    def lineage(self) -> list["Stage"]:
        return [*self.parent.lineage(), self] if self.parent else [self]


_current: ContextVar[Stage | None] = ContextVar("stage", default=None)
_open: list[Stage] = []


@contextmanager
def stage(name: str) -> Iterator[Stage]:
    """Stages nest, across `thread_map` too."""
    opened = Stage(name, _current.get())
    token = _current.set(opened)
    _open.append(opened)
    try:
        yield opened
    finally:
        _open.remove(opened)
        _current.reset(token)


def status_lines(older_than: float = 0.0) -> list[str]:
    """A line for each strand of work that has been going on for this many seconds."""
    stages = list(_open)
    parents = {opened.parent for opened in stages}
    lines = []
    for innermost in (opened for opened in stages if opened not in parents):
        lineage = innermost.lineage()
        if (seconds := time.monotonic() - lineage[0].started) >= older_than:
            names = (f"{each.name} {each.detail}".strip() for each in lineage)
            lines.append(f"{': '.join(names)} ({seconds:.0f} s)")
    return list(dict.fromkeys(lines))


@contextmanager
def listening(say: Callable[[str], None], interval: float = 4.0) -> Iterator[None]:
    """Call `say` at intervals with each long stage, from a thread, so also while XLA compiles."""
    finished = threading.Event()

    def report() -> None:
        while not finished.wait(interval):
            for line in status_lines(older_than=interval / 2):
                say(line)

    thread = threading.Thread(target=report, name="progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
