"""The kinds of file. Each module has `recognises(file)`, and `read(file)`, which gives blocks."""

from eddylearn.forward.observations.readers.file import Block, File
from eddylearn.forward.observations.readers.formats import (
    arrays,
    dantec,
    davis,
    delimited,
    fluent,
    probes,
    tecplot,
    vc7,
    workbook,
)

FORMATS = {  # the first that recognises a file reads it, so binary ones come before text
    "Excel workbook": workbook,
    "MATLAB or HDF5 arrays": arrays,
    "DaVis vector field": vc7,
    "DaVis text": davis,
    "Dantec export": dantec,
    "OpenFOAM probes": probes,
    "Fluent plot": fluent,
    "Tecplot ASCII": tecplot,
    "text table": delimited,
}


def read_blocks(file: File) -> tuple[str, list[Block]]:
    """The name of the file's format, and its blocks that have rows."""
    name = next(name for name, module in FORMATS.items() if module.recognises(file))
    blocks = [block for block in FORMATS[name].read(file) if len(block.lines)]
    if not blocks:
        raise file.error(0, "rows of numbers below the header", f"none in this {name}", "add them")
    return name, blocks
