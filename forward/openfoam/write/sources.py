"""Hand arbitrary source fields to a simpleFoam that has no source which takes a field.

Momentum: `acousticDampingSource` adds c (URef - U) for a field URef, which is our source when
URef = U + source / c and c is negligible. Turbulence: a field is a sum of digits in base -2,
and each digit is one uniform `semiImplicitSource` on one cell set. That base needs no offset,
so cells with a small source get only small terms.

The digits are rates, which keep the fields positive and span few orders of magnitude. But a
frozen rate of growth is unstable, and makes the rounds drift. So a strong gain is given as a
constant, the next power of two, and the excess is taken back as a rate.
"""

from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.openfoam.write.case import DIMENSIONS, derived_field, write_fields
from eddylearn.forward.openfoam.write.files import Tree, write_cell_set
from eddylearn.forward.rans.flow import Flow

Field = Float[np.ndarray, " cells"]
Cells = Int[np.ndarray, " chosen"]

_DIGITS = 22
_STRONG = 0.01  # of the largest rate
_REFERENCE = "USource"
READ_REFERENCE: Tree = {
    "libs": ('"libfieldFunctionObjects.so"',),
    "functions": {"source": {"type": "readFields", "fields": (_REFERENCE,)}},
}


def negabinary(values: Field, digits: int = _DIGITS) -> list[tuple[float, Cells]]:
    """Terms (value, cells) that sum to `values`, to within 2^(3 - digits) of the largest."""
    largest = np.abs(values).max()
    if largest == 0:
        return []
    unit = 2.0 ** (np.ceil(np.log2(largest)) + 2 - digits)
    remaining = np.rint(values / unit).astype(np.int64)
    terms = []
    for power in range(digits):
        digit = remaining & 1
        if digit.any():
            terms.append((float(unit * (-2.0) ** power), np.flatnonzero(digit)))
        remaining = (digit - remaining) // 2
    return terms


def scalar_terms(rate: Field, field: Field) -> list[tuple[tuple[float, float], Cells]]:
    """Terms ((constant, rate), cells) whose constant + rate * field sum to `rate * field`."""
    strong = rate > _STRONG * np.abs(rate).max()
    constant = np.zeros_like(rate)
    constant[strong] = 2.0 ** np.ceil(np.log2((rate * field)[strong]))
    return [
        *(
            ((float(value), 0.0), np.flatnonzero(constant == value))
            for value in np.unique(constant[strong])
        ),
        *(((0.0, value), cells) for value, cells in negabinary(rate - constant / field)),
    ]


def write_sources(
    case: Path,
    flow: Flow,
    fields: dict[str, Float[np.ndarray, "cells ..."]],
    force: Float[np.ndarray, "cells 3"],
    rates: dict[str, Field],
    speed: float,
) -> Tree:
    """The fvOptions that, at `fields`, add `force` to U and rate times field to each of `rates`."""
    size = float(np.ptp(flow.mesh.points))
    damping = 1e-6 * speed / size
    write_fields(
        case / "0",
        {_REFERENCE: derived_field(flow, fields["U"] + force / damping, DIMENSIONS["U"])},
    )
    options: Tree = {
        "closure": {
            "type": "acousticDampingSource",
            "selectionMode": "all",
            "URef": _REFERENCE,
            "frequency": damping,
            "w": 1,
            "origin": tuple((flow.mesh.points.min(axis=0) - size).tolist()),
            "radius1": 0,
            "radius2": 1e-3 * size,
        }
    }
    for name, rate in rates.items():
        for index, (value, cells) in enumerate(scalar_terms(rate, fields[name])):
            write_cell_set(case, f"{name}{index}", cells)
            options[f"{name}{index}"] = {
                "type": "scalarSemiImplicitSource",
                "selectionMode": "cellSet",
                "cellSet": f"{name}{index}",
                "volumeMode": "specific",
                "injectionRateSuSp": {name: value},
            }
    return options
