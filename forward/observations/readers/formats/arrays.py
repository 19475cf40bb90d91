"""Named arrays in a MATLAB or HDF5 file. Each group or structure that has some is a zone."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eddylearn.forward.observations.readers import text
from eddylearn.forward.observations.readers.entries import understood
from eddylearn.forward.observations.readers.file import Block, Comment, File, Grid, array_block
from eddylearn.forward.observations.readers.formats import pivlab
from eddylearn.forward.observations.readers.formats.containers import HDF5, Tree, read_tree
from eddylearn.forward.observations.readers.headings import Heading

Arrays = dict[str, Grid]


def recognises(file: File) -> bool:
    start = file.signature
    return HDF5 in (start[:8], start[512:520]) or (start[:6] == b"MATLAB" and b"\0" in start[:128])


def _heading(file: File, name: str) -> Heading | None:
    return next(iter(understood(file.options, [name])), None)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.size > 0


def _groups(
    file: File, tree: Tree, title: str, outer: Arrays
) -> Iterator[tuple[str, Arrays, list[Comment]]]:
    """Each group's arrays, with the coordinates that it takes from the groups around it."""
    arrays = {name: np.squeeze(value) for name, value in tree.items() if _is_numeric(value)}
    remarks = [
        Comment(0, f"{name}: {value}") for name, value in tree.items() if isinstance(value, str)
    ]
    axes = {
        h.quantity: n for n in (*outer, *arrays) if (h := _heading(file, n)) and h.is_coordinate
    }
    coordinates = {name: (outer | arrays)[name] for name in axes.values()}
    yield title, coordinates | arrays, remarks
    for name, value in tree.items():
        cells = [cell for row in value for cell in row] if isinstance(value, list) else [value]
        for number, cell in enumerate(cells, 1):
            if isinstance(cell, dict):
                label = f"{title}/{name}".lstrip("/") + (f" {number}" if len(cells) > 1 else "")
                for inner, found, own in _groups(file, cell, label, coordinates):
                    yield inner, found, remarks + own


def _spread(file: File, name: str, array: Grid, shape: tuple[int, ...]) -> Grid:
    """A coordinate at every point, from one value or from those along an axis of the grid."""
    if array.shape == shape or array.ndim == 0:
        return np.broadcast_to(array, shape)
    if array.ndim == 1 and shape.count(len(array)) == 1:
        others = [axis for axis, size in enumerate(shape) if size != len(array)]
        return np.broadcast_to(np.expand_dims(array, others), shape)
    remedy = "save it with a value at every point, as meshgrid gives"
    raise file.error(
        0, f"{name} to fit values of shape {shape} in one way", str(array.shape), remedy
    )


def _block(file: File, title: str, arrays: Arrays) -> Block | None:
    headings = {name: _heading(file, name) for name in arrays}
    measured = [arrays[name] for name, h in headings.items() if h and h.is_measured]
    if not measured:
        return None
    shape = max(measured, key=np.size).shape
    file.require_few(int(np.prod(shape)), text.MAX_LINES, "points")
    columns = []
    varies = np.zeros(len(shape), bool)
    for name, array in arrays.items():
        heading = headings[name]
        if heading and heading.is_coordinate:
            columns.append((name, spread := _spread(file, name, array, shape)))
            varies |= np.array(spread.strides, bool)
        elif array.shape == shape:
            columns.append((name, array))
        elif heading and array.ndim:
            raise file.error(0, f"{name} of shape {shape}", str(array.shape), "save it so")
        elif heading:
            file.note(f"the single number {name} is not used.")
    if varies.any() and not varies.all():
        found = f"values of shape {shape}, with no coordinate along one axis"
        raise file.error(0, "one value at each point", found, "average over time, or add the axis")
    return array_block(columns, title)


def _matrices(file: File, title: str, arrays: Arrays) -> list[Block]:
    """Tables whose columns the user names."""
    columns = file.options.columns
    width = 0 if columns is None or isinstance(columns, Mapping) else len(columns)
    blocks = []
    for name, array in arrays.items():
        if array.ndim == 2 and width in array.shape:
            rows = array.T if array.shape[1] == width else array
            file.require_few(rows.shape[1], text.MAX_LINES, "points")
            blocks.append(array_block([("", row) for row in rows], f"{title}/{name}".lstrip("/")))
    return blocks


def read(file: File) -> list[Block]:
    tree = read_tree(file)
    if pivlab.is_pivlab(tree):
        tree = pivlab.frames(file, tree)
    blocks = []
    shapes: dict[str, tuple[int, ...]] = {}
    for title, arrays, comments in _groups(file, tree, "", {}):
        named = _block(file, title, arrays)
        found = [named] if named else _matrices(file, title, arrays)
        blocks += [replace(block, comments=comments) for block in found]
        shapes |= {name: array.shape for name, array in arrays.items()}
    if not blocks:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items()) or "no arrays"
        columns = (dict.fromkeys(list(shapes)[:8], ...), "or a list, for the columns of a matrix")
        raise file.ask(0, "arrays such as x, y, u and v", listed, columns=columns)
    return blocks
