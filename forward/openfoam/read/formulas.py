"""`#calc "..."`, `#eval{...}` and `${{...}}` in a dictionary, whose entries are the variables."""

import re
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.entries import Dictionary, Entry
from eddylearn.forward.openfoam.read.expressions import ExpressionError, Value, evaluate
from eddylearn.forward.openfoam.read.lists import COMMENT
from eddylearn.forward.openfoam.read.tokens import SWITCHES, Bracketed, parse_items
from eddylearn.forward.openfoam.read.units import parse_units


def _variable(scope: Dictionary, macro: str) -> Value:
    entry = scope.resolve(macro)
    if not isinstance(entry, Entry) or entry.obstacle:
        raise ExpressionError(f"{macro} is not a defined number")
    match parse_items(entry.text[:500], entry.path):
        case [int(number) | float(number)]:
            return number
        case [*_, Bracketed(text), int(number) | float(number)]:
            if (units := parse_units(text)) is None or units.factor != 1:
                raise ExpressionError(f"{macro} is not in SI units")
            return number
        case [[int(x) | float(x), int(y) | float(y), int(z) | float(z)]]:
            return (float(x), float(y), float(z))
        case [str(word)] if word in SWITCHES:
            return int(SWITCHES[word])
    raise ExpressionError(f"{macro} is not a number or a vector")


def worked_out(formula: bytes, language: bytes, scope: Dictionary, path: Path) -> Entry:
    """The value of `formula`, which still has its quotes or braces."""
    formula = formula[2:-2] if formula.startswith((b"#{", b"{{")) else formula[1:-1]
    text = re.sub(COMMENT + rb"|\\\r?\n", b" ", formula, flags=re.S).decode("latin-1")
    try:
        value = evaluate(
            text, lambda macro: _variable(scope, macro), whole_numbers=language == b"calc"
        )
    except (ExpressionError, InputError) as error:
        obstacle = f"#{language.decode()}, which is never executed, and {error.args[0]}"
        return Entry(b"", path, obstacle)
    spelt = f"({' '.join(map(repr, value))})" if isinstance(value, tuple) else repr(value)
    return Entry(spelt.encode(), path)
