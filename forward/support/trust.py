"""Whether the input that is being read may name Python code to run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_allowed = ContextVar("code_allowed", default=True)


def code_allowed() -> bool:
    """Whatever would import or run a function that its input names asks this first."""
    return _allowed.get()


@contextmanager
def without_code() -> Iterator[None]:
    """For settings that come from a stored run, which may be someone else's."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)
