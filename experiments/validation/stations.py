"""Dividing a flow's observations into the groups that are held out together.

Neighbouring points share their error, so a closure that is fitted to one predicts the next
whether or not it has learned anything. Whole stations, probes or regions are held out instead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.observations.measurements import Series

NEVER = -1  # the group of an observation that has no place, such as a force
_FEWEST = 3  # groups; with two, half of the data would be missing from each fit
_MOST = 12
_REGIONS = 5
_GAP = 0.01  # of the extent along an axis, beyond which two points are on different stations
_THIN = 0.25  # a station's width over its distance from the next

Points = Float[np.ndarray, "points 3"]
Line = Float[np.ndarray, " points"]


class Stations(NamedTuple):
    """
    Attributes:
        kind: `station`, `probe` or `region`.
        groups: the index into `names` of each observation, or NEVER.
    """

    kind: str
    names: tuple[str, ...]
    groups: Int[np.ndarray, " observations"]


def _lines(points: Points, axis: int, extent: float) -> Line | None:
    """The coordinates of the profiles across `axis` on which these points lie, if they do."""
    ordered = np.sort(np.unique(points, axis=0)[:, axis])
    clusters = np.split(ordered, np.flatnonzero(np.diff(ordered) > _GAP * extent) + 1)
    if len(clusters) > 2 * _MOST or np.median([len(cluster) for cluster in clusters]) < 3:
        return None
    centres = np.array([np.median(cluster) for cluster in clusters])
    spacing = np.diff(centres).min(initial=0.2 * extent)
    return centres if max(map(np.ptp, clusters)) <= _THIN * spacing else None


def _profiles(located: Sequence[Points], axis: int) -> Line:
    """The stations across `axis` of all the series, if most observations lie on them."""
    extent = float(np.ptp(np.concatenate(located)[:, axis]))
    found = [(_lines(points, axis, extent), len(points)) for points in located]
    profiles = [(centres, count) for centres, count in found if centres is not None]
    if not extent or 4 * sum(count for _, count in profiles) < sum(map(len, located)):
        return np.zeros(0)
    centres = np.sort(np.concatenate([centres for centres, _ in profiles]))
    return centres[np.diff(centres, prepend=-np.inf) > _GAP * extent]


def _by_station(points: Points, axis: int, centres: Line) -> Stations:
    """Observations between the profiles, as along a wall, go with the nearest."""
    groups = np.searchsorted((centres[1:] + centres[:-1]) / 2, points[:, axis])
    names = tuple(f"{'xyz'[axis]} = {centre:.4g}" for centre in centres)
    return Stations("station", names, groups)


def _by_region(points: Points) -> Stations:
    """Slabs across the longest direction, with about as many observations in each."""
    axis = int(np.argmax(np.ptp(points, axis=0)))
    along = points[:, axis]
    cuts = np.quantile(along, np.arange(1, _REGIONS) / _REGIONS, method="higher")
    slabs = np.searchsorted(cuts - 1e-9 * np.ptp(along), along)
    groups = np.unique(slabs, return_inverse=True)[1]
    spans = (along[groups == group] for group in range(groups.max() + 1))
    names = tuple(f"{'xyz'[axis]} = {span.min():.4g} to {span.max():.4g}" for span in spans)
    return Stations("region", names, groups)


def _divide(located: Sequence[Points]) -> Stations:
    points = np.concatenate(located)
    # Of the axes along which a grid of points repeats, the one with the fewest lines.
    candidates = [(_profiles(located, axis), axis) for axis in range(3)]
    lines = [(centres, axis) for centres, axis in candidates if 2 <= len(centres) <= _MOST]
    if lines:
        centres, axis = min(lines, key=lambda line: len(line[0]))
        return _by_station(points, axis, centres)
    probes, groups = np.unique(points, axis=0, return_inverse=True)
    if len(probes) <= _MOST:
        names = tuple("({:.4g}, {:.4g}, {:.4g})".format(*probe) for probe in probes)
        return Stations("probe", names, groups.ravel())
    return _by_region(points)


def stations_of(series: Sequence[Series]) -> Stations | None:
    """None if there are too few to hold any out."""
    located = [part.points for part in series if part.points is not None and len(part.points)]
    if not located:
        return None
    found = _divide(located)
    if len(found.names) < _FEWEST:
        return None
    has_place = np.concatenate([[part.points is not None] * len(part.values) for part in series])
    groups = np.full(len(has_place), NEVER)
    groups[has_place.astype(bool)] = found.groups
    return found._replace(groups=groups)
