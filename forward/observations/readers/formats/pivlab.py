"""PIVlab's sessions and its exports to MATLAB, as frames of named arrays."""

import re
from typing import Any

import numpy as np

from eddylearn.forward.observations.readers.file import File
from eddylearn.forward.observations.readers.formats.containers import Tree

_ROWS = {  # of a session's resultslist, from 0
    "x": 0,
    "y": 1,
    "u_original": 2,
    "v_original": 3,
    "typevector_original": 4,
    "u_filtered": 6,
    "v_filtered": 7,
    "typevector_filtered": 8,
}


def is_pivlab(tree: Tree) -> bool:
    return isinstance(tree.get("resultslist"), list) or {"u_original", "x", "y"} <= set(tree)


def _frame(arrays: Tree, length: str, speed: str) -> Tree:
    """The validated vectors, if there are any."""
    filtered = arrays.get("u_filtered")
    stage = "filtered" if isinstance(filtered, np.ndarray) and filtered.size > 2 else "original"
    frame = {f"{name} [{length}]": arrays.get(name) for name in "xy"}
    frame |= {f"{name} [{speed}]": arrays.get(f"{name}_{stage}") for name in "uv"}
    return frame | {"Vector type": arrays.get(f"typevector_{stage}")}


def _cells(value: Any) -> list[Any]:
    return [cell for row in value for cell in row] if isinstance(value, list) else [value]


def frames(file: File, tree: Tree) -> Tree:
    units = ["px", "px/frame"]
    if isinstance(results := tree.get("resultslist"), list):
        file.note("a session holds pixels, with y pointing down; its calibration is not applied.")
        arrays = [{name: row[i] for name, i in _ROWS.items() if i < len(row)} for row in results]
    else:
        stated = re.findall(r"\[([^\]]*)\]", str(tree.get("units")))
        units = stated if len(stated) == 2 else units
        cells = {name: _cells(tree.get(name)) for name in _ROWS}
        arrays = [
            {name: column[index] for name, column in cells.items() if index < len(column)}
            for index in range(len(cells["x"]))
        ]
    return {f"frame {n}": _frame(frame, *units) for n, frame in enumerate(arrays, 1)}
