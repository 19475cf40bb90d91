"""Loops over sparse structure, compiled by Numba once for every size of mesh.

A kernel calls only inner kernels of its own file, because Numba's cache watches no other.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from jaxtyping import Float, Int

Indices = Int[np.ndarray, " _"]
Numbers = Float[np.ndarray, " _"]
Function = TypeVar("Function", bound=Callable[..., object])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract"},
    # Counting references to arrays took half the time of a solve. So kernels make no arrays.
    "_nrt": False,
}
_CONFIGURING = threading.Lock()


def _cached(function: Function) -> Function:
    """Kept in the user's cache: files left in site-packages would hide a later editable install."""
    settings: Any = numba.config
    chosen = settings.CACHE_DIR
    settings.CACHE_DIR = chosen or str(platformdirs.user_cache_path("eddylearn") / "kernels")
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written to, which only costs time
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        settings.CACHE_DIR = chosen


def kernel(function: Function) -> Function:
    """One that Python calls. Numba makes its cache's folder at once, so it waits for a call."""
    made: Function | None = None

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> object:
        nonlocal made
        if made is None:
            with _CONFIGURING:
                made = made or _cached(function)
        return made(*arguments, **named)

    return cast(Function, call)


def inner_kernel(function: Function) -> Function:
    """One that only other kernels call, and that is cached as a part of them."""
    bare: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**bare, **_OPTIONS)(function))
