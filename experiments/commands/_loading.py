"""Importing the numerical libraries without the garbage collector's help."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Their objects live as long as the process, and searching them for garbage takes a second.

    Where JAX is loaded already, the process is someone else's or in a sweep, and is left alone.
    """
    if "jax" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
