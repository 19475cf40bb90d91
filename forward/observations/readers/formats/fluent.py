"""The XY plots that Fluent writes. They do not say along which axis `Position` runs."""

import re

import numpy as np

from eddylearn.forward.observations.readers.cells import Parser, Rows, separators_of
from eddylearn.forward.observations.readers.file import MAX_ZONES, Block, File
from eddylearn.forward.observations.readers.formats.delimited import STARTS_WITH_NUMBER

_CURVE = r"\(\(xy/key/label"


def recognises(file: File) -> bool:
    return file.find(_CURVE) is not None


def _with_unit(label: str) -> str:
    """Fluent's pressures and stresses are not kinematic."""
    return f"{label} [Pa]" if re.search(r"(?i)(?:pressure|wall shear stress)$", label) else label


def read(file: File) -> list[Block]:
    index = file.find(r"\(labels\b")
    labels = [] if index is None else re.findall(r'"([^"]*)"', file.lines[index])
    headings = list(map(_with_unit, labels)) if len(labels) == 2 else ["", ""]
    curves: list[tuple[str, list[int]]] = []
    inside = False
    for number, line in enumerate(file.lines, 1):
        if inside and STARTS_WITH_NUMBER.match(line):
            curves[-1][1].append(number)
        elif start := re.match(rf"(?i)\s*{_CURVE}(.*)", line):
            curves.append((start[1].strip(' \t")'), []))
            file.require_few(len(curves), MAX_ZONES, "zones")
            inside = True
        elif line.strip().startswith(")"):
            inside = False
        elif inside and line.strip():
            curves[-1][1].append(number)
    if inside:
        raise file.error(len(file.lines), "a closing bracket", "the end", "copy the file again")
    parser = Parser(file)
    blocks = []
    for title, rows in curves:
        if rows:
            lines = np.array(rows)
            separator = separators_of(file.lines[rows[0] - 1])[0]
            load = Rows(parser, file.lines, lines, headings, separator)
            blocks.append(Block(headings, load, lines, (index or 0) + 1, title))
    return blocks
