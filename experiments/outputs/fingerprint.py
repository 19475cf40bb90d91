"""What defines a problem, in named pieces that are small enough to store and to compare.

A piece is a digest of its exact parts, and a few sums over its real numbers. The sums change with
any sign, order or value, but not with the rounding of another machine.
"""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.released import began_in_first_release
from eddylearn.experiments.config.stored import INPUTS_FILE
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError
from eddylearn.forward.rans.equations.fields import Fields, node_fields
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.support.archive import require_version, unreadable, write_text

FORMAT_VERSION = 1
_TOLERANCE = 1e-11
_NOT_DEFINING = ("start", "coarse", "notes", "boundaries")

Piece = tuple[str, list[list[float]]]
Fingerprint = dict[str, Piece]


def _irregular(count: int, seed: int) -> Float[np.ndarray, " count"]:
    """Between 0 and 1, and the same in every release of NumPy."""
    return (np.random.PCG64(seed).random_raw(count) >> 11) / 2.0**53


def _leaves(value: object) -> Iterator[object]:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        for key in sorted(value):
            yield key
            yield from _leaves(value[key])
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def piece(value: object) -> Piece:
    exact = hashlib.sha256()
    sums = []
    for leaf in _leaves(value):
        array = np.asarray(leaf)
        exact.update(str(array.shape).encode())
        if array.dtype.kind == "f":
            numbers = np.nan_to_num(array.ravel(), posinf=1.0, neginf=-1.0)
            mixed = [numbers @ (_irregular(numbers.size, seed) - 0.5) for seed in range(2)]
            sums.append([float(np.linalg.norm(numbers)), *map(float, mixed)])
        elif array.dtype.kind in "iub":
            exact.update(array.astype("<i8").tobytes())
        elif isinstance(leaf, str):
            exact.update(leaf.encode())
    return exact.hexdigest()[:16], sums


def _same(first: Piece, second: Piece) -> bool:
    if first[0] != second[0] or len(first[1]) != len(second[1]):
        return False
    return all(
        np.allclose(old, new, rtol=0, atol=_TOLERANCE * old[0])
        for old, new in zip(first[1], second[1], strict=True)
    )


def changes(before: Fingerprint, now: Fingerprint) -> list[str]:
    """The names of the pieces that differ, have gone, or are new."""
    return [
        name
        for name in before | now
        if name not in before or name not in now or not _same(before[name], now[name])
    ]


def of_flow(flow: Flow) -> Fingerprint:
    """What is unset has no piece, so that a flow's description can gain parts in later releases."""
    values = {field.name: getattr(flow, field.name) for field in dataclasses.fields(flow)}
    pieces = {
        f"the {name.replace('_', ' ')}": piece(value)
        for name, value in values.items()
        if name not in _NOT_DEFINING and any(leaf is not None for leaf in _leaves(value))
    }
    for patch, conditions in flow.boundaries.items():
        for name, condition in conditions.items():
            pieces[f"the condition of {name} on {patch}"] = piece(condition)
    return pieces


def _test_fields(case: Case) -> Fields:
    """Two observations that agree on these measure the same thing, however they are built."""
    system = case.solver.system
    forms = jax.eval_shape(node_fields, system, Linear(), np.zeros(0), np.zeros(system.size))
    return Fields(
        *(1 + _irregular(form.size, seed).reshape(form.shape) for seed, form in enumerate(forms))
    )


def of_case(case: Case) -> Fingerprint:
    pieces = of_flow(case.solver.flow) | {"the source of the data": piece(case.source)}
    if case.source in ("synthetic", "baseline"):
        return pieces  # the data follows from the settings, to within the solver's tolerance
    pieces["the truth"] = piece(case.truth)
    fields = _test_fields(case) if case.folder and case.series else None
    for quantity in dict.fromkeys(series.quantity for series in case.series):
        kin = [series for series in case.series if series.quantity == quantity]
        pieces[f"the values of {quantity}"] = piece([series.values for series in kin])
        pieces[f"the uncertainty of {quantity}"] = piece([series.noise for series in kin])
        pieces[f"the positions of {quantity}"] = piece([series.points for series in kin])
        if fields:
            with np.errstate(all="ignore"):
                measured = [series.observable(fields) for series in kin]
            pieces[f"how {quantity} is measured"] = piece(measured)
    return pieces


def of_cases(cases: Mapping[str, Case]) -> Fingerprint:
    return {
        f"{name} in {label}" if len(cases) > 1 else name: value
        for label, case in cases.items()
        for name, value in of_case(case).items()
    }


def write_inputs(folder: Path, fingerprint: Fingerprint) -> None:
    contents = {
        "format_version": FORMAT_VERSION,
        "began_in_first_release": began_in_first_release(folder),
        "pieces": fingerprint,
    }
    write_text(folder / INPUTS_FILE, json.dumps(contents) + "\n")


def require_same_inputs(folder: Path, fingerprint: Fingerprint) -> None:
    """A run of the first release has no fingerprint, and passes."""
    path = folder / INPUTS_FILE
    if not path.exists():
        return
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        version = int(stored["format_version"])
        changed = changes(stored["pieces"], fingerprint) if version <= FORMAT_VERSION else []
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise unreadable(path, f"{type(error).__name__}: {error}") from error
    require_version(path, version, FORMAT_VERSION)
    if changed:
        raise InputError(
            f"The run in {folder} cannot be resumed.",
            "the flow and the observations that it started with",
            "a change in " + ", ".join(changed[:12]) + ", ..." * (len(changed) > 12),
            "restore them, or start a new run in another folder",
        )
