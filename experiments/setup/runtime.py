"""Process-wide arrangements of a run: its caches, and what signals do."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import platformdirs

BASELINES_VARIABLE = "EDDYLEARN_BASELINES"


def begin_run() -> None:
    from eddylearn.forward.support.profile import SECONDS

    SECONDS.clear()
    enable_compilation_cache()


def enable_compilation_cache() -> None:
    """In the user's cache, unless JAX has been given a folder already."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"] is None:
        with suppress(OSError):  # a read-only home only costs time
            folder = platformdirs.user_cache_path("eddylearn") / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM; the argument is the signal's number."""


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Turn both signals into Interrupted.

    Python drops an exception that lands in a finaliser, so the function that is yielded raises
    it again if a signal has come.
    """
    received: list[int] = []

    def check() -> None:
        if received:
            raise Interrupted(received[0])

    def handle(number: int, frame: FrameType | None) -> None:
        received.append(number)
        check()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield check
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
