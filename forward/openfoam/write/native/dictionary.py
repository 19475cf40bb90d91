"""`constant/learnedClosure`: a closure's architecture and weights, as the library reads them."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.openfoam.write.native.library import MODEL, implemented
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

FILE = Path("constant", "learnedClosure")
_HEADER = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {FILE.name}; }}"


def require_native(closure: Closure, transport: str) -> None:
    for what, kind, name in (
        ("closure family", "closure", getattr(closure, "family", type(closure).__name__)),
        ("transport model", "transport", transport),
    ):
        if name not in implemented(kind):
            raise InputError(
                f"This {what} has no native form.",
                "one of " + ", ".join(implemented(kind)),
                repr(name),
                f"use one of those, or add it to {MODEL}/{kind}/",
            )


def _flattened(prefix: str, tree: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """Nested keys are joined by underscores, and the mappings of a list are counted from 1."""
    for key, value in tree.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from _flattened(f"{prefix}{key}_", value)
        elif value is not None:
            yield f"{prefix}{key}", value


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], list | tuple):
            return "\n(\n" + "".join(f"    {_text(row)}\n" for row in value) + ")"
        return f"({' '.join(map(_text, value))})"
    if isinstance(value, int | float) and math.isfinite(value):
        return repr(value) if isinstance(value, int) else repr(float(value))
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z]\w*", value, re.ASCII):
        return value
    expected = "finite numbers and plain words"
    raise InputError("The closure cannot be exported.", expected, repr(value), "train it again")


def _entries(tree: Mapping[str, object]) -> str:
    lines = (f"{_text(key)} {_text(value)};\n" for key, value in _flattened("", tree))
    return "".join(lines).replace(" \n", "\n")


def closure_text(
    closure: Closure,
    weights: Float[np.ndarray, " weights"],
    transport: str,
    *,
    relaxation: float = 1.0,
    stop_within: float = 0.0,
    write_coefficients: bool = False,
) -> str:
    require_native(closure, transport)
    exported = closure.exported(weights)
    learned = exported.pop("constants", {})
    known = [field.name for field in fields(TRANSPORT_MODELS[transport])]
    for name in learned:
        require_choice(f"A calibrated coefficient of {transport}", name, known)
    sections = {
        "The model that carries the turbulence": _entries({"transport": transport}),
        "Its learned coefficients, which replace those of the case": "coefficients\n{\n"
        + textwrap.indent(_entries(learned), "    ")
        + "}\n",
        "Whether the g's, the factors, the inputs and the nonlinear stress are written as fields": (
            _entries({"writeCoefficients": write_coefficients})
        ),
        "Steady runs: the under-relaxation of the closure's outputs": (
            _entries({"relaxation": relaxation})
        ),
        "Steady runs: write and stop this near to the steady state, such as 1e-5; 0 is never": (
            _entries({"stopWithin": stop_within})
        ),
        "The closure": _entries(exported),
    }
    return "\n".join([f"{_HEADER}\n", *(f"// {note}\n{body}" for note, body in sections.items())])


def write_closure(case: Path, text: str) -> None:
    (case / FILE).parent.mkdir(parents=True, exist_ok=True)
    (case / FILE).write_text(text)
