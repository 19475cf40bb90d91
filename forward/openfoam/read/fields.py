"""The cell values of a field file."""

from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.openfoam.read.dictionary import parse_dictionary
from eddylearn.forward.openfoam.read.files import damaged, read_bytes
from eddylearn.forward.openfoam.read.lists import ascii_array, binary_layout, body_of


def read_cell_values(
    path: Path, n_cells: int, columns: tuple[int, ...] = (), case: Path | None = None
) -> Float[np.ndarray, "cells *columns"]:
    """From a whole field, from a file whose only entry is the list, or from the bare list."""
    contents = read_bytes(path)
    shape = (n_cells, *columns)
    if b"internalField" not in contents and not binary_layout(contents, path):
        body = body_of(contents).strip()
        if body[:1].isdigit() or body.startswith(b"("):
            values = ascii_array(body, path)
            if values.shape != shape or not np.isfinite(values).all():
                raise damaged(path, f"finite values of shape {shape}", f"shape {values.shape}")
            return values
        contents = body + b";"  # a list meant for #include may leave it to the including file
    file = parse_dictionary(contents, path, case)
    keys = list(file)
    return file.array(keys[0] if len(keys) == 1 else "internalField", shape)
