"""Inlet profiles given as points and values under `constant/boundaryData`."""

import re
from pathlib import Path

import numpy as np
from scipy.interpolate import griddata

from eddylearn.forward.openfoam.read.files import damaged, locate, read_bytes
from eddylearn.forward.openfoam.read.lists import ascii_array, body_of
from eddylearn.forward.openfoam.read.times import time_folders


def _read_array(path: Path) -> np.ndarray:
    text = body_of(read_bytes(path))
    # Old versions put an average before the list.
    average = re.match(rb"\s*(\([^()]*\)|\S+)\s+(?=\d+\s*\()", text)
    return ascii_array(text[average.end() :] if average else text, path)


def mapped_values(folder: Path, field: str, targets: np.ndarray) -> np.ndarray:
    """The last time's values, interpolated linearly in the line or plane of their points."""
    times = [time for time in time_folders(folder) if locate(time / field)]
    path = (times[-1] if times else folder / "0") / field
    points, values = _read_array(folder / "points"), _read_array(path)
    if points.shape[1:] != (3,) or values.shape[:1] != points.shape[:1]:
        raise damaged(path, f"a value for each of {len(points)} points", f"shape {values.shape}")
    origin = points.mean(axis=0)
    _, extents, directions = np.linalg.svd(points - origin, full_matrices=False)
    plane = directions[: 2 if len(points) > 2 and extents[1] > 1e-6 * extents[0] else 1].T
    known, wanted = (points - origin) @ plane, (targets - origin) @ plane
    shape = (len(targets), *values.shape[1:])
    linear, nearest = (
        griddata(known, values, wanted, method, rescale=plane.shape[1] > 1).reshape(shape)
        for method in ("linear", "nearest")
    )
    return np.where(np.isnan(linear), nearest, linear)
