"""Inlet profiles given as points and values under `constant/boundaryData`."""

import re
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.mesh.polymesh import Patch, PolyMesh
from eddylearn.forward.openfoam.read.entries import Dictionary
from eddylearn.forward.openfoam.read.files import damaged, locate, read_bytes
from eddylearn.forward.openfoam.read.lists import (
    ascii_array,
    binary_array,
    binary_layout,
    body_of,
    header_end,
)
from eddylearn.forward.openfoam.read.times import time_folders
from eddylearn.forward.support.threads import serial_blas

Points = Float[np.ndarray, "points 3"]
Targets = Float[np.ndarray, "faces 3"]
Table = Float[np.ndarray, "points *columns"]
FaceValues = Float[np.ndarray, "faces *columns"]

_AVERAGE = rb"(\([^()]*+\)|[^\s()]++)"
_AVERAGE_FIRST = re.compile(rb"%b\s++(?=\d++\s*+\()" % _AVERAGE)
_AVERAGE_LAST = re.compile(rb"\)\s*+%b\Z" % _AVERAGE)
_METHODS = ("planarInterpolation", "planar", "nearest")


def _read_table(path: Path, vectors: bool) -> tuple[Table, Float[np.ndarray, "*columns"] | None]:
    """The values, and their average, which old versions put before them and new ones after."""
    contents = read_bytes(path)
    if layout := binary_layout(contents, path):
        kind = b"vector" if vectors else b"scalar"
        return binary_array(contents, header_end(contents), path, layout, kind)[0], None
    text = body_of(contents).strip(b"; \t\r\n")
    if found := _AVERAGE_FIRST.match(text):
        text = text[found.end() :]
    elif found := _AVERAGE_LAST.search(text):
        text = text[: found.start() + 1]
    return ascii_array(text, path), ascii_array(b"(%b)" % found[1], path)[0] if found else None


def _nearest(points: Points, values: Table, targets: Targets) -> FaceValues:
    from scipy.spatial import KDTree  # slow to import, and few cases need it

    return np.asarray(values[KDTree(points).query(targets)[1]])


def _planar(points: Points, values: Table, targets: Targets) -> FaceValues:
    """Linear in the line or plane of the points; beyond them, the value at their nearest edge."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    origin = points.mean(axis=0)
    _, extents, directions = np.linalg.svd(points - origin, full_matrices=False)
    known = (points - origin) @ directions[:2].T
    wanted = (targets - origin) @ directions[:2].T
    columns = values.reshape(len(points), -1)
    if len(points) < 3 or extents[1] <= 1e-6 * extents[0]:
        order = np.argsort(known[:, 0])
        lines = [np.interp(wanted[:, 0], known[order, 0], column[order]) for column in columns.T]
        return np.stack(lines, axis=1).reshape(len(targets), *values.shape[1:])
    triangles = Delaunay(known)
    with serial_blas():  # LAPACK is called for each triangle, and its threads crawl on a busy core
        mapped = LinearNDInterpolator(triangles, columns)(wanted)
    first, second = triangles.convex_hull.T
    edges = known[second] - known[first]
    for face in np.flatnonzero(np.isnan(mapped[:, 0])):
        offsets = wanted[face] - known[first]
        shares = np.clip((offsets * edges).sum(axis=1) / (edges**2).sum(axis=1), 0, 1)
        edge = np.linalg.norm(offsets - shares[:, None] * edges, axis=1).argmin()
        share = shares[edge]
        mapped[face] = (1 - share) * columns[first[edge]] + share * columns[second[edge]]
    return np.asarray(mapped).reshape(len(targets), *values.shape[1:])


def _samples(
    folder: Path, table: str, points_name: str = "points", *, vectors: bool
) -> tuple[Points, Table, Float[np.ndarray, "*columns"] | None, list[Path]]:
    """Those of the last time, and the files of all times."""
    files = [time / table for time in time_folders(folder) if locate(time / table)]
    path = files[-1] if files else folder / "0" / table
    points = _read_table(folder / points_name, vectors=True)[0]
    values, average = _read_table(path, vectors)
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise damaged(folder / points_name, "a list of finite points", "something else")
    if values.shape != (len(points), 3)[: 1 + vectors] or not np.isfinite(values).all():
        expected = f"a finite value for each of {len(points)} points"
        raise damaged(path, expected, f"shape {values.shape}")
    return points, values, average, files


def mapped_values(folder: Path, field: str, targets: Targets) -> FaceValues:
    """The last time's values, interpolated linearly in the line or plane of their points."""
    points, values, *_ = _samples(folder, field, vectors=field.startswith("U"))
    return _planar(points, values, targets)


def mapped_inlet(
    entry: Dictionary, case: Path, mesh: PolyMesh, patch: Patch, field: str, notes: list[str]
) -> FaceValues:
    """The values of timeVaryingMappedFixedValue, with its options."""
    entry.ignore("value", "perturb")  # perturb only breaks ties in the triangulation
    folder = case / "constant" / "boundaryData" / patch.name
    table = entry.word("fieldTable", entry.word("fieldTableName", field))
    points, values, average, files = _samples(
        folder, table, entry.word("points", "points"), vectors=field == "U"
    )
    if len(files) > 1:
        notes.append(f"{field} on {patch.name} is mapped from the last of {len(files)} times.")
    method = entry.word("mapMethod", _METHODS[0])
    if method not in _METHODS:
        raise entry.error("mapMethod", "one of " + ", ".join(_METHODS), method)
    mapping = _nearest if method == "nearest" else _planar
    mapped = mapping(points, values, mesh.face_centres[patch.faces])
    if entry.switch("setAverage", False) and patch.size:
        if average is None or average.shape != values.shape[1:]:
            raise entry.error("setAverage", f"an average in {files[-1]}", "none", "switch it off")
        areas = np.linalg.norm(mesh.face_areas[patch.faces], axis=1)
        found = np.average(mapped, axis=0, weights=areas)
        size = np.linalg.norm(found)
        mapped = mapped * np.linalg.norm(average) / size if size else mapped + average
    return mapped + (entry.array("offset", mapped.shape) if "offset" in entry else 0.0)
