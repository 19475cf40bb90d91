"""The text export of LaVision's DaVis 7 and 8. DaVis 10 writes a Tecplot file or a table."""

import re
from dataclasses import replace

from eddylearn.forward.observations.readers.cells import Parser, separators_of, split
from eddylearn.forward.observations.readers.file import Block, File
from eddylearn.forward.observations.readers.formats import delimited

_START = r"#\s*davis\s+\d\S*\s+\dD-"
_COLUMNS = {("2", 4): "xyuv", ("3", 5): "xyuvw", ("3", 6): "xyzuvw"}


def recognises(file: File) -> bool:
    return file.find(_START) is not None


def read(file: File) -> list[Block]:
    index = file.find(_START) or 0
    lines = list(file.lines)
    header = lines[index]
    row = next(filter(delimited.STARTS_WITH_NUMBER.match, lines[index:]), "")
    width = len([cell for cell in split(row, separators_of(row)[0]) if cell.strip()])
    kind = re.search(r"(\d)D-vector", header, re.I)
    names = _COLUMNS.get((kind[1], width)) if kind else None
    units = re.findall(r'"([^"]*)"', header)[1::2]
    if not names or len(units) < 3:
        expected = "a vector field with its units, in 4 to 6 columns"
        found = f"{width} columns under {header[:200]}"
        raise file.error(index + 1, expected, found, "export the mean velocity again")
    axes = {"x": units[0], "y": units[1], "z": units[-2]}
    lines[index] = "\t".join(f"{name} [{axes.get(name, units[-1])}]" for name in names)
    blocks = delimited.read_lines(file, lines, Parser(file, may_group=False))
    return [replace(block, zero_is_missing=True) for block in blocks]
