"""The exceptions that a user is meant to read."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any


class EddylearnError(Exception):
    """A problem that the command line reports in a few lines, without a traceback."""


class InputError(EddylearnError, ValueError):
    """Bad input: says what was expected, what was found and what to do."""

    def __init__(self, subject: str, expected: str, found: str, remedy: str) -> None:
        super().__init__(subject, expected, found, remedy)

    def __str__(self) -> str:
        subject, expected, found, remedy = self.args
        return f"{subject}\n  expected: {expected}\n  found:    {found}\n  remedy:   {remedy}"


class SolverError(EddylearnError, RuntimeError):
    """A flow that everything else depends on could not be solved."""


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    options = list(choices)
    if value not in options:
        expected = "one of " + ", ".join(map(str, options))
        raise InputError(f"{name} is not valid.", expected, repr(value), f"change {name}")


def require_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        bounds = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
        expected = f"a whole number {bounds}"
        raise InputError(f"{name} is not valid.", expected, repr(value), f"change {name}")


def require_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, inclusive: bool = False
) -> None:
    """Require a finite number above `low` (or equal to it, if `inclusive`) and up to `high`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (
        math.isfinite(number) and number <= high and (number > low or (inclusive and number == low))
    ):
        expected = f"a number {'of at least' if inclusive else 'above'} {low:g}"
        expected += f" and at most {high:g}" if high < math.inf else ""
        raise InputError(f"{name} is not valid.", expected, repr(value), f"change {name}")


def construct(
    group: str, factory: Callable[..., Any], options: Mapping[str, Any], *fixed: Any
) -> Any:
    """`factory(*fixed, **options)`, naming any option that it does not take or still needs."""
    signature = inspect.signature(factory)
    try:
        signature.bind(*fixed, **options)
    except TypeError as error:
        known = "settings among " + ", ".join(list(signature.parameters)[len(fixed) :])
        raise InputError(
            f"The settings of {group} do not fit.", known, str(error), "correct them"
        ) from None
    return factory(*fixed, **options)
