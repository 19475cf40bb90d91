"""A table's rows as observations of a case."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.context import Context, as_direction, as_vector
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.observables import Observable, Sum, WeightedSum
from eddylearn.forward.observations.operators.probes import Sites
from eddylearn.forward.observations.readers.file import File
from eddylearn.forward.observations.readers.listing import locate_file
from eddylearn.forward.observations.readers.names import COORDINATES, WALL_QUANTITIES, dimension_of
from eddylearn.forward.observations.readers.options import as_list, table_options
from eddylearn.forward.observations.readers.table import Measurements, read_file
from eddylearn.forward.observations.readers.validity import only_zeros

_IMPLAUSIBLE = 100.0  # times the flow's speed: a mask value such as -9999, or another unit
_DENSE = 4  # points to a cell, from which averaging is suggested


class _Samples(NamedTuple):
    sites: Sites
    points: Float[np.ndarray, "rows 3"]
    values: Float[np.ndarray, " rows"]
    deviations: Float[np.ndarray, " rows"]

    def averaged(self) -> "_Samples":
        """One sample for each cell, and the mean of its points' predictions to go with it.

        It is as uncertain as one point: neighbouring vectors share their errors.
        """
        groups = self.sites.groups()
        counts = np.bincount(groups)

        def mean(rows: Float[np.ndarray, "rows ..."]) -> Float[np.ndarray, "groups ..."]:
            sums = [np.bincount(groups, column) for column in np.atleast_2d(rows.T)]
            return (np.array(sums) / counts).T.reshape(len(counts), *rows.shape[1:])

        first = self.sites[np.unique(groups, return_index=True)[1]]
        sites = Sites(first.nodes, mean(self.sites.weights), first.found)
        return _Samples(
            sites, mean(self.points), mean(self.values), mean(self.deviations**2) ** 0.5
        )


def _less_reference(
    context: Context, pressure: WeightedSum, point: Any, scale: float
) -> Observable:
    if point is None:
        if context.system.pressure_pin.any():
            found = "a closed domain, in which the pressure level is arbitrary"
            raise InputError(
                "Pressure needs a reference.", "reference_point", found, "set it to [x, y, z]"
            )
        return pressure
    site = context.prober.at_points(as_vector("reference_point", point, 3)[None])
    if not site.found[0]:
        raise InputError(
            "reference_point is not valid.", "a point in the mesh", str(point), "move it"
        )
    return Sum((pressure, site[np.zeros(pressure.size, int)].observe("p", -scale)))


def _locate(
    context: Context,
    file: File,
    table: Measurements,
    points: Float[np.ndarray, "rows 3"],
    walls: Sequence[str] | None,
) -> Sites:
    """On `walls`, which are all of them if it is empty; in the cells if it is None."""
    prober = context.prober
    axes = [axis for axis in prober.axes if COORDINATES[axis] in table.coordinates]
    one_wall = walls is not None and axes and len(walls or prober.walls) == 1
    if axes != prober.axes and not one_wall:
        lacking = {COORDINATES[axis]: ... for axis in prober.axes if axis not in axes}
        remark = "in the case's units; or rename an axis with columns"
        remark += "" if walls is None else "; or name one wall in patches"
        needed = ", ".join(COORDINATES[axis] for axis in prober.axes)
        known = file.options.position
        remedy = file.ask(0, "", "", station=(known | lacking, remark)).args[3]
        found = ", ".join(table.coordinates)
        raise InputError(f"{file.path} lacks a coordinate.", needed, found, remedy)
    return prober.at_points(points) if walls is None else prober.on_walls(points, axes, walls)


def _require_plausible(
    context: Context, file: File, table: Measurements, quantity: str, rows: Int[np.ndarray, " used"]
) -> None:
    power = {"speed": 1, "square": 2}.get(dimension_of(quantity), 0)
    speed = float(context.system.speed)
    values = table.values[quantity]
    worst = rows[np.abs(values[rows]).argmax()]
    if abs(values[worst]) > _IMPLAUSIBLE * speed**power:
        expected = f"{quantity} in keeping with the flow's speed of {speed:g}"
        remedy = "leave masked cells empty, and give the unit in the header"
        raise file.error(table.lines[worst], expected, f"{values[worst]:g}", remedy)


def _thinned(file: File, samples: _Samples, average: bool) -> _Samples:
    count = len(samples.values)
    if average:
        samples = samples.averaged()
        file.note(f"{count} points are averaged onto {len(samples.values)} cells or faces.")
    elif count > 1000 and count > _DENSE * (cells := samples.sites.groups().max() + 1):
        file.note(f"{count} points lie in {cells} cells; average: true counts each cell once.")
    return samples


def from_table(
    context: Context,
    folder: Path,
    file: str,
    uncertainty: float | None = None,
    patches: Sequence[str] | None = None,
    direction: Sequence[float] = (1, 0, 0),
    reference_velocity: float | None = None,
    reference_pressure: float = 0.0,
    reference_point: Sequence[float] | None = None,
    average: bool | str = False,
    **options: Any,
) -> list[Series]:
    """`options` are `TableOptions`. With `average`, the points in a cell count as one."""
    require_choice("average", average, (False, True, "cells"))
    path = locate_file(folder, file)
    source = File(path, table_options(path, options), context.notes)
    table = read_file(path, source.options)
    context.notes += table.notes
    zeros = np.zeros(len(table.lines))
    points = np.stack([table.coordinates.get(name, zeros) for name in COORDINATES], axis=1)
    masked = only_zeros(table.values)
    columns = {name: np.where(masked, np.nan, values) for name, values in table.values.items()}
    located: dict[bool, Sites] = {}
    series = []
    for quantity, values in columns.items():
        rows = np.flatnonzero(~np.isnan(values))
        if not context.solved(quantity):
            source.note(f"{quantity} is not used, because the case is two-dimensional.")
        if not len(rows) or not context.solved(quantity):
            continue
        _require_plausible(context, source, table, quantity, rows)
        on_wall = quantity in WALL_QUANTITIES
        if on_wall not in located:
            walls = as_list(patches) if on_wall else None
            located[on_wall] = _locate(context, source, table, points, walls)
        context.report_outside(path, quantity, table.lines[rows], located[on_wall].found[rows])
        rows = rows[located[on_wall].found[rows]]
        deviations = table.uncertainties.get(quantity, zeros + np.nan)[rows]
        if (unknown := np.isnan(deviations)).any():
            deviations[unknown] = context.deviation(quantity, columns, uncertainty)
        samples = _Samples(located[on_wall][rows], points[rows], values[rows], deviations)
        sites, places, measured, deviations = _thinned(source, samples, bool(average))
        scale = 1.0
        if quantity in ("Cf", "Cp"):
            scale = 1 / context.dynamic_pressure(quantity, reference_velocity)
        if quantity in ("Cf", "tau_w"):
            observable = context.prober.friction(sites, as_direction(direction), scale)
        elif quantity in ("p", "Cp"):
            observable = _less_reference(context, sites.observe("p", scale), reference_point, scale)
            measured = measured + scale * as_vector("reference_pressure", reference_pressure, 1)
        else:
            observable = sites.observe(quantity)
        if quantity == "p":
            source.note("p is compared with the case's, which includes 2/3 k.")
        noise = Noise.correlated(deviations, places, context.correlation_length)
        series.append(Series(quantity, observable, measured, noise, places))
    if not series:
        raise InputError(
            f"{path} has no usable measurement.", "some", "none that is not masked", "check it"
        )
    return series
