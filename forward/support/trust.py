"""Whether the input that is being read may name Python code to run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from eddylearn.forward.errors import InputError

_REFUSING = "EDDYLEARN_REFUSE_CODE"  # in the environment, so that a sweep's jobs inherit it
_allowed = ContextVar("code_allowed", default=True)


def code_allowed() -> bool:
    """Whatever would import or run a function that its input names asks this first."""
    if _allowed.get() and os.environ.get(_REFUSING):
        raise InputError(
            "The stored settings name Python code, which is never run on their word.",
            "observations that are data",
            "a function",
            "if you trust it, name the observations yourself with case.observations=",
        )
    return _allowed.get()


@contextmanager
def without_code() -> Iterator[None]:
    """For work that can leave out whatever is code."""
    token = _allowed.set(False)
    try:
        yield
    finally:
        _allowed.reset(token)


@contextmanager
def refusing_code() -> Iterator[None]:
    """For work on someone else's settings that would not be the same without their code."""
    before = os.environ.get(_REFUSING, "")
    os.environ[_REFUSING] = "1"
    try:
        yield
    finally:
        os.environ[_REFUSING] = before
