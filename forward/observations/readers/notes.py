"""What the user should know of a table that was read: what was left out, and what was assumed."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from eddylearn.forward.observations.readers.entries import used
from eddylearn.forward.observations.readers.file import File, Numbers
from eddylearn.forward.observations.readers.validity import only_zeros
from eddylearn.forward.observations.readers.zones import Zone

_LOCAL_REFERENCES = ("utau", "ue", "ucl", "umax", "viscouslength", "delta", "delta99", "theta")


def add_notes(file: File, zones: Sequence[Zone], values: Mapping[str, Numbers]) -> None:
    entries = [entry for zone in zones for entry in zone.entries]
    if unused := dict.fromkeys(entry.text for entry in entries if not entry.heading):
        file.note(f"the columns {', '.join(unused)} are not used.")
    for entry in used(entries):
        if entry.meaning.caveat:
            file.note(f"{entry.text} {entry.meaning.caveat}.")
        if entry.meaning.role == "rms":
            file.note(f"{entry.text} is squared to give {entry.meaning.quantity}.")
        is_plain = entry.multiplier == 1 and not entry.meaning.reference
        for comment in () if entry.index < 0 or is_plain else entry.sources:
            file.note(f"{entry.text} is read as {entry.meaning}, after {comment}.")
        several = len(zones) > 1 and any(zone.stations for zone in zones[1:])
        if several and entry.meaning.reference in _LOCAL_REFERENCES:
            file.note(f"one {entry.meaning.reference} serves all stations; if not, list each zone.")
    if zeros := int(only_zeros(values).sum()):
        file.note(
            f"{zeros} rows hold only zeros, as at a wall or a mask; training leaves them out."
        )
    if times := [
        text for text in unused if re.fullmatch(r"(?i)(?:time|frame)\b.*|t(?: ?.s.)?", text)
    ]:
        file.note(f"every row is taken as a mean over time, whatever its {times[0]}.")
    for zone in zones:
        if len(zone.axes) == 1:
            line = next(v for e, v in zone.numbers.items() if e.meaning.is_coordinate)
            span = np.fmax.reduce(line) - np.fmin.reduce(line)
            if np.nansum(np.abs(np.diff(line[~np.isnan(line)]))) > 1.5 * span:
                file.note("the positions turn back, yet all rows are taken on one line or wall.")
