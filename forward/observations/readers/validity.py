"""Which rows and cells are no measurements: flags, zero vectors, and marks such as -9999."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool

from eddylearn.forward.observations.readers.entries import Entry
from eddylearn.forward.observations.readers.file import Block, File, Numbers, Words
from eddylearn.forward.observations.readers.names import VARIANCES

Mask = Bool[np.ndarray, " rows"]

_BAD = -0.5  # stands for a word that marks a bad row, whatever the column's numbers mean
_GOOD = 0.5
_VERDICTS = dict.fromkeys(("valid", "ok", "good", "accepted"), _GOOD) | dict.fromkeys(
    ("invalid", "rejected", "substituted", "outside", "disabled", "masked", "bad", "outlier"), _BAD
)
_FLAG_WORDS = _VERDICTS | {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(3, 8) for decimals in range(5)
]
_ABSURD = 1e9  # Insight writes 9.99e9, and Tecplot's users 1e30


def words_for(entry: Entry) -> Words:
    return _FLAG_WORDS if entry.meaning.role == "flag" else {}


def _flagged(file: File, block: Block, entry: Entry, flags: Numbers) -> Mask:
    kind = entry.meaning.quantity
    worded = np.isin(flags, (_GOOD, _BAD))
    codes = flags[~worded & ~np.isnan(flags)]
    masked = file.options.masked
    if kind == "valid":
        bad = ~(flags > 0)
    elif kind == "vector_type":  # PIVlab: 0 is masked, and 2 is filled in from the neighbours
        bad = flags != 1
    elif kind == "rejected":
        bad = np.nan_to_num(flags) != 0
    elif masked is not None:
        bad = (np.nan_to_num(flags) != 0) == bool(masked)
    elif not codes.any() or (kind == "status" and np.ptp(codes) == 0):
        bad = np.zeros(len(flags), bool)
    else:
        found = f"{entry.text}, a mask column, in which programs differ over what 1 means"
        choice = (..., "masked: 1 or 0, the value of bad rows")
        raise file.ask(block.line, "a known mask", found, masked=choice)
    return np.where(worded, flags == _BAD, bad)


def bad_rows(file: File, block: Block, columns: Mapping[Entry, Numbers]) -> dict[str, Mask]:
    """The rows to leave out, by the reason."""
    reasons = {
        f"marked by {entry.text}": _flagged(file, block, entry, flags)
        for entry, flags in columns.items()
        if entry.meaning.role == "flag"
    }
    speeds = [
        v for e, v in columns.items() if e.meaning.is_measured and e.meaning.quantity[0] == "U"
    ]
    if block.zero_is_missing and speeds:
        reasons["zero vectors, which stand for none"] = ~np.any(speeds, axis=0)
    return reasons


def only_zeros(values: Mapping[str, Numbers]) -> Mask:
    """Rows in which the velocity and all else is exactly zero: a mask, or else a wall."""
    columns = np.array(list(values.values()))
    if "Ux" not in values:
        return np.zeros(columns.shape[1], bool)
    zeros = columns == 0
    return (values["Ux"] == 0) & (zeros.sum(axis=0) > 1) & (zeros | np.isnan(columns)).all(axis=0)


def without_marks(
    file: File, block: Block, entry: Entry, numbers: Numbers, missing: Sequence[float]
) -> Numbers:
    """NaN for each of `missing`. Refuses what looks like such a mark and was not declared."""
    numbers = np.where(np.isin(numbers, missing), np.nan, numbers)
    sizes = np.abs(numbers)
    suspect = np.isin(sizes, _NINES) | (sizes > _ABSURD)
    others = sizes[~suspect & ~np.isnan(sizes)]
    suspect &= sizes > max(10 * others.max(initial=0), 0 if len(others) else _ABSURD)
    impossible = suspect & (numbers * entry.meaning.factor < 0)
    if entry.meaning.quantity in VARIANCES and impossible.any():
        file.note(f"{numbers[impossible][0]:g} under {entry.text} is taken for an empty cell.")
        numbers[impossible] = np.nan
        suspect &= ~impossible
    if suspect.any() and file.options.missing is None:
        row = int(suspect.argmax())
        found = f"{numbers[row]:g}, far from the other values"
        mark = ([*missing, float(numbers[row])], "if it stands for an empty cell, or else []")
        raise file.ask(block.lines[row], f"a measurement of {entry.text}", found, missing=mark)
    return numbers
