"""The worker threads that share a machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from eddylearn.forward.support.limits import core_limit

Item = TypeVar("Item")
Result = TypeVar("Result")
_IN_WORKER = ContextVar("in_worker", default=False)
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


def serial_blas() -> AbstractContextManager[object]:
    """A context without BLAS's own threads, whose idle spinning would starve ours."""
    return _blas().limit(limits=1, user_api="blas")


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Get `work` done beside the block, if a core is free for it. It must be safe to leave out."""
    if thread_count() <= 1 or _IN_WORKER.get():
        yield
        return
    pool = ThreadPoolExecutor(1)
    try:
        done = pool.submit(copy_context().run, work)
        yield
        done.result()
    finally:
        pool.shutdown(wait=False)


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Calls see the caller's NumPy error settings. A map inside another runs in its thread."""
    work = list(items)
    with serial_blas():
        if min(len(work), thread_count()) <= 1 or _IN_WORKER.get():
            return [function(item) for item in work]
        context = copy_context()
        pool = ThreadPoolExecutor(thread_count())
        context.run(_IN_WORKER.set, True)
        try:
            return list(pool.map(lambda item: context.copy().run(function, item), work))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
