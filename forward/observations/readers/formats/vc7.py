"""DaVis's binary vector fields, through LaVision's own library."""

import numpy as np

from eddylearn.forward.observations.readers import text
from eddylearn.forward.observations.readers.file import Block, File, array_block


def recognises(file: File) -> bool:
    return file.path.suffix.lower() == ".vc7" and b"\0" in file.signature


def read(file: File) -> list[Block]:
    lvpyio = file.library("lvpyio", "davis")
    blocks = []
    with file.decoding("a DaVis vector field"):
        for number, frame in enumerate(lvpyio.read_buffer(str(file.path)), 1):
            if len(frame) != 1:
                raise file.error(0, "one plane", f"{len(frame)}", "export the volume as text")
            vectors = frame.as_masked_array()
            file.require_few(vectors.size, text.MAX_LINES, "vectors")
            columns = []
            for axis, places in zip("yx", np.indices(vectors.shape), strict=True):
                scale = getattr(frame.scales, axis)
                centres = (places + 0.5) * getattr(frame.grid, axis)  # of the windows, in pixels
                columns.append((f"{axis} [{scale.unit}]", scale.offset + scale.slope * centres))
            unit = frame.scales.i.unit
            columns += [(f"{name} [{unit}]", vectors[name].data) for name in vectors.dtype.names]
            columns.append(("isValid", ~np.ma.getmaskarray(vectors["u"])))
            blocks.append(array_block(columns, f"frame {number}"))
    return blocks
