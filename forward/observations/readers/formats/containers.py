"""MATLAB and HDF5 files as one kind of tree: dictionaries, rows of cells, arrays and text."""

import warnings
from typing import Any

import numpy as np

from eddylearn.forward.observations.readers.file import File, Grid

MAX_VALUES = 50_000_000  # in a file, however well they are compressed
_MAX_NODES = 50_000
_MAX_DEPTH = 8
HDF5 = b"\x89HDF\r\n\x1a\n"

Tree = dict[str, Any]


def _text(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _from_matlab(value: Any, depth: int = 0) -> Any:
    if not isinstance(value, np.ndarray) or depth > _MAX_DEPTH:
        return None
    if value.dtype.names:
        items = [{n: _from_matlab(s[n], depth + 1) for n in value.dtype.names} for s in value.flat]
        return items[0] if len(items) == 1 else [items]
    if value.dtype == object:  # the last index first, as HDF5 has it
        return [[_from_matlab(cell, depth + 1) for cell in row.flat] for row in value.T]
    return _text(value) if value.dtype.kind in "SU" else value


def _read_matlab(file: File) -> Tree:
    from scipy.io import loadmat, whosmat

    with file.decoding("a MATLAB file"), file.path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("error")  # it only warns of a variable that it cannot read
        sizes = [np.prod(shape, dtype=float) for _, shape, _ in whosmat(stream)]
        file.require_few(int(sum(sizes)), MAX_VALUES, "numbers")
        stream.seek(0)
        variables = loadmat(stream)
        return {name: _from_matlab(value) for name, value in variables.items() if name[0] != "_"}


class _Hdf5:
    def __init__(self, file: File) -> None:
        self.file = file
        self.h5py = file.library("h5py", "tables")
        self.values = 0
        self.nodes = 0

    def _group(self, group: Any, depth: int) -> Tree:
        tree: Tree = {}
        for name in group:
            # Other links may lead out of the file.
            if name[0] != "#" and isinstance(group.get(name, getlink=True), self.h5py.HardLink):
                attributes = group[name].attrs
                unit = _text(attributes.get("units", attributes.get("unit", "")))
                tree[f"{name} [{unit}]" if unit else name] = self.node(group[name], depth + 1)
        for name, value in group.attrs.items():
            if (
                name.lower() in ("x", "y", "z")
                and np.size(value) == 1
                and not isinstance(value, str | bytes)
            ):
                tree.setdefault(name, np.asarray(value))
            elif isinstance(value, str | bytes) and not name.startswith(("MATLAB", "_")):
                tree.setdefault(name, _text(value))
        return tree

    def node(self, node: Any, depth: int) -> Any:
        self.nodes += 1
        self.file.require_few(self.nodes, _MAX_NODES, "arrays")
        if depth > _MAX_DEPTH:
            return None
        if isinstance(node, self.h5py.Group):
            return self._group(node, depth)
        if (
            not isinstance(node, self.h5py.Dataset)
            or node.external
            or node.is_virtual
            or not node.size
        ):
            return None
        self.values += node.size * max(1, node.dtype.itemsize // 8)
        self.file.require_few(self.values, MAX_VALUES, "numbers")
        data = np.asarray(node[()])
        if node.attrs.get("MATLAB_empty"):
            return None
        if self.h5py.check_ref_dtype(node.dtype):
            rows = np.atleast_2d(data)
            return [[self.node(node.file[cell], depth + 1) for cell in row] for row in rows]
        if data.dtype.names:
            return {name: data[name] for name in data.dtype.names}
        if _text(node.attrs.get("MATLAB_class", "")) == "char":
            return "".join(map(chr, data.flat))
        if data.dtype.kind not in "fiub":
            return _text(data) if data.size == 1 else None
        return self._unpacked(node, data.T if "MATLAB_class" in node.attrs else data)

    @staticmethod
    def _unpacked(node: Any, data: Grid) -> Grid:
        """By the conventions of netCDF."""
        for name in ("_FillValue", "missing_value"):
            if name in node.attrs:
                data = np.where(np.isin(data, node.attrs[name]), np.nan, data)
        if "scale_factor" in node.attrs or "add_offset" in node.attrs:
            data = data * np.ravel(node.attrs.get("scale_factor", 1.0))[0].astype(float)
            data = data + np.ravel(node.attrs.get("add_offset", 0.0))[0]
        return data


def read_tree(file: File) -> Tree:
    if HDF5 not in file.signature:
        return _read_matlab(file)
    reader = _Hdf5(file)
    with file.decoding("an HDF5 file"), reader.h5py.File(file.path, "r") as root:
        return reader.node(root, 0)
