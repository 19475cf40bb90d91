"""How a command ends when it cannot go on."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from eddylearn.forward.errors import EddylearnError, InputError


@contextmanager
def reported() -> Iterator[None]:
    """A user's mistake or an interruption ends the process in a few lines."""
    try:
        yield
    except EddylearnError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
    except KeyboardInterrupt as interruption:
        raise SystemExit(128 + (interruption.args[0] if interruption.args else 2)) from None
