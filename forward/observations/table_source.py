"""A table's rows as observations of a case."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eddylearn.forward.errors import (
    InputError,
    construct,
)
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.context import Context, as_direction, as_vector
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.observables import Observable, Sum, WeightedSum
from eddylearn.forward.observations.operators.probes import Sites
from eddylearn.forward.observations.readers.columns import COORDINATES, Column
from eddylearn.forward.observations.readers.table import Table, TableOptions, problem_at, read_table

_IMPLAUSIBLE = 100.0  # times the flow's speed: a mask value such as -9999, or another unit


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
    context: Context, path: Path, table: Table, points: np.ndarray, on_wall: bool, patches: Any
) -> Sites:
    axes = [axis for axis in context.prober.axes if COORDINATES[axis] in table.coordinates]
    one_wall = (
        on_wall and axes and (isinstance(patches, str) or len(patches or context.prober.walls) == 1)
    )
    if axes != context.prober.axes and not one_wall:
        needed = ", ".join(COORDINATES[axis] for axis in context.prober.axes)
        remedy = "add the column" + (", or name one wall in patches" if on_wall else "")
        raise InputError(
            f"{path} lacks a coordinate.", needed, ", ".join(table.coordinates), remedy
        )
    return (
        context.prober.on_walls(points, axes, patches)
        if on_wall
        else context.prober.at_points(points)
    )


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
    **options: Any,
) -> list[Series]:
    path = folder / Path(str(file)).expanduser()
    table = read_table(path, construct(str(path), TableOptions, options))
    context.notes += table.notes
    zeros, series = np.zeros(len(table.lines)), []
    points = np.nan_to_num(
        np.stack([table.coordinates.get(name, zeros) for name in COORDINATES], axis=1)
    )
    located: dict[bool, Sites] = {}
    for quantity, values in table.values.items():
        rows, on_wall = np.flatnonzero(~np.isnan(values)), quantity in ("Cf", "Cp")
        if not context.solved(quantity):
            context.notes.append(
                f"{path.name}: {quantity} is not used, because the case is two-dimensional."
            )
        if not len(rows) or not context.solved(quantity):
            continue
        power = {"speed": 1, "square": 2, "none": 0}[Column(quantity).dimension]
        if (
            abs(values[worst := rows[np.abs(values[rows]).argmax()]])
            > _IMPLAUSIBLE * context.system.speed**power
        ):
            expected = (
                f"{quantity} in keeping with the flow's speed of {float(context.system.speed):g}"
            )
            remedy = "leave masked cells empty, and give the unit in the header"
            raise problem_at(path, table.lines[worst], expected, f"{values[worst]:g}", remedy)
        if on_wall not in located:
            located[on_wall] = _locate(context, path, table, points, on_wall, patches)
        context.report_outside(path, quantity, table.lines[rows], located[on_wall].found[rows])
        rows = rows[located[on_wall].found[rows]]
        sites, measured = located[on_wall][rows], values[rows]
        scale = 1 / context.dynamic_pressure(quantity, reference_velocity) if on_wall else 1.0
        if quantity == "Cf":
            observable = context.prober.friction(sites, as_direction(direction), scale)
        elif quantity in ("p", "Cp"):
            observable = _less_reference(context, sites.observe("p", scale), reference_point, scale)
            measured = measured + scale * as_vector("reference_pressure", reference_pressure, 1)
        else:
            observable = sites.observe(quantity)
        if quantity in table.uncertainties:
            deviations = table.uncertainties[quantity][rows]
        else:
            deviations = np.full(len(rows), context.deviation(quantity, table.values, uncertainty))
        noise = Noise.correlated(deviations, points[rows], context.correlation_length)
        series.append(Series(quantity, observable, measured, noise, points[rows]))
    if not series:
        raise InputError(
            f"{path} has no usable measurement.", "some", "none that is not masked", "check it"
        )
    return series
