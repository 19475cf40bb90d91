"""OpenFOAM's probes: positions in comments, then a line for each time.

Only the file's name says which field it holds. OpenFOAM's sets are ordinary text tables.
"""

import re
from dataclasses import replace

import numpy as np

from eddylearn.forward.observations.readers.cells import Parser
from eddylearn.forward.observations.readers.file import Block, File, Numbers, array_block
from eddylearn.forward.observations.readers.formats.delimited import STARTS_WITH_NUMBER
from eddylearn.forward.observations.readers.names import COORDINATES, STRESSES

_PROBE = r"#\s*Probe\s+\d+\s+\(([^()]*)\)"
_FIELDS = {
    (r"u(?:mean)?", 3): ("Ux", "Uy", "Uz"),
    (r"p(?:mean)?", 1): ("p",),
    (r"k(?:mean)?", 1): ("k",),
    (r"r|uprime2mean", 6): STRESSES,
}
_NOT_FOUND = 1e100  # a probe outside the mesh reads -1e300
_SETTLED = 1e-3  # the change over the last half of a run that has converged, relative to its size


def recognises(file: File) -> bool:
    return file.find(_PROBE) is not None


def _headings(file: File, width: int) -> list[str]:
    for (field, size), names in _FIELDS.items():
        if size == width and re.search(rf"(?i)(?:^|[_:.-])(?:{field})(?:\.\w+)?$", file.path.name):
            return [*COORDINATES, *names]
    if not file.options.columns:
        found = f"{width} numbers a probe, of a field that the file's name does not tell"
        columns = ([*COORDINATES, *[...] * width], "such as Ux, Uy, Uz")
        raise file.ask(0, "probes of U, p, k or R", found, columns=columns)
    return [*COORDINATES, *[""] * width]


def read(file: File) -> list[Block]:
    parser = Parser(file)

    def numbers(line: int, text: str) -> Numbers:
        cells = text.replace("(", " ").replace(")", " ").split() or [""]
        return parser.numbers("a probe", cells, np.full(len(cells), line), {})

    points = {}
    times = []
    for line, text in enumerate(file.lines, 1):
        if STARTS_WITH_NUMBER.match(text):
            times.append((line, numbers(line, text)))
        elif probe := re.match(rf"(?i)\s*{_PROBE}", text):
            points[line] = numbers(line, probe[1])
            if len(points[line]) != 3:
                raise file.error(line, "three coordinates", text[:200], "correct them")
    if not times or not points:
        return []
    parser.check_decimal()
    width = max(1, (len(times[0][1]) - 1) // len(points))
    for line, row in times:
        if len(row) != 1 + width * len(points):
            expected = f"a time, and {width} numbers for each of {len(points)} probes"
            raise file.error(line, expected, f"{len(row)} numbers", "complete or delete the line")
    headings = _headings(file, width)
    values = np.array([row[1:] for _, row in times]).reshape(len(times), len(points), width)
    values[np.abs(values) > _NOT_FOUND] = np.nan
    choices = {"last": values[-1], "mean": values.mean(axis=0)}
    late = np.nan_to_num(values[(len(times) - 1) // 2 :])
    if not file.options.zone and np.ptp(late, axis=0).max() <= _SETTLED * np.abs(late).max():
        del choices["mean"]
        if len(times) > 1:
            file.note(f"of {len(times)} times, which have settled, the last is used.")
    blocks = []
    for title, chosen in choices.items():
        columns = np.column_stack([list(points.values()), chosen]).T
        block = array_block(list(zip(headings, columns, strict=True)), title)
        blocks.append(replace(block, lines=np.array(list(points))))
    return blocks
