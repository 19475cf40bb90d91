"""The numeric export of Dantec's DynamicStudio, in which any status but 0 marks a bad vector."""

import re
from dataclasses import replace

from eddylearn.forward.observations.readers.cells import Parser
from eddylearn.forward.observations.readers.file import Block, File
from eddylearn.forward.observations.readers.formats import delimited

_DATA = r">>\*DATA\*<<"


def recognises(file: File) -> bool:
    return file.find(_DATA) is not None


def read(file: File) -> list[Block]:
    start = (file.find(_DATA) or 0) + 1
    lines = [""] * start + file.lines[start:]
    blocks = delimited.read_lines(file, lines, Parser(file, may_group=False))
    for block in blocks:
        placed = [h for h in block.headings if re.match(r"(?i)[xy] ?[\[(]", h)]
        if not placed and not file.options.length_scale and not file.options.columns:
            found = "only x and y, which number the vectors"
            spacing = (..., "the spacing of the vectors, in the case's units")
            raise file.ask(block.line, "positions with a unit", found, length_scale=spacing)
    return [replace(block, spelled=_status(block)) for block in blocks]


def _status(block: Block) -> dict[int, str]:
    names = enumerate(block.headings)
    return {index: "rejected" for index, name in names if name.lower().startswith("status")}
