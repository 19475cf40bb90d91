"""The worker threads that share a machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from eddylearn.forward.support.limits import core_limit

Item = TypeVar("Item")
Result = TypeVar("Result")
_IN_WORKER = ContextVar("in_worker", default=False)
_SERIAL = ContextVar("serial_blas", default=False)
_cores = cache(core_limit)  # it reads files, and every `thread_map` asks


def thread_count() -> int:
    """$EDDYLEARN_THREADS, or the cores that this process may use, up to eight."""
    requested = os.environ.get("EDDYLEARN_THREADS", "")
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    return min(_cores(), 8)  # beyond this the interpreter lock is the limit


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """A context without BLAS's own threads, whose idle spinning would starve ours."""
    if _SERIAL.get():
        yield
        return
    token = _SERIAL.set(True)
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        _SERIAL.reset(token)


@cache
def _helpers(count: int) -> ThreadPoolExecutor:
    """Kept, because a new thread shares its parent's core for longer than most maps last."""
    return ThreadPoolExecutor(count)


os.register_at_fork(after_in_child=_helpers.cache_clear)


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Get `work` done beside the block, if a core is free for it. It must be safe to leave out."""
    if thread_count() <= 1 or _IN_WORKER.get():
        yield
        return
    done = _helpers(thread_count() - 1).submit(copy_context().run, work)
    try:
        yield
    finally:
        skipped = done.cancel()
    if not skipped:
        done.result()


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Calls see the caller's NumPy error settings. A map inside another runs in its thread.

    The caller works too, so a map ends even while the helpers are busy with another.
    """
    work = list(items)
    threads = thread_count()
    with serial_blas():
        if min(len(work), threads) <= 1 or _IN_WORKER.get():
            return [function(item) for item in work]
        context = copy_context()
        context.run(_IN_WORKER.set, True)
        waiting = list(reversed(range(len(work))))
        results: dict[int, Result] = {}

        def take_turns() -> None:
            try:
                for index in _popped(waiting):
                    results[index] = context.copy().run(function, work[index])
            finally:
                waiting.clear()  # after an error or an interrupt, nothing more is begun

        pool = _helpers(threads - 1)
        shares = [pool.submit(take_turns) for _ in range(min(len(work), threads) - 1)]
        take_turns()
        for share in shares:
            if not share.cancel():
                share.result()
        return [results[index] for index in range(len(work))]


def _popped(shared: list[int]) -> Iterator[int]:
    with suppress(IndexError):
        while True:
            yield shared.pop()
