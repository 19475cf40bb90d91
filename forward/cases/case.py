"""A flow together with what is known about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.noise import Noise
from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import Prober, in_cells
from eddylearn.forward.rans.equations.fields import Fields
from eddylearn.forward.rans.solver import Solver


class Truth(NamedTuple):
    """Cell values that are used for reporting only, and by `direct` as its training data."""

    U: Float[np.ndarray, "cells 3"] | None
    tau: Float[np.ndarray, "cells 6"] | None


@dataclass(frozen=True, eq=False)
class Case:
    """
    Attributes:
        source: where the truth and the measurements come from. `baseline` holds a closure
            to the transport model's own solution.
        regions: masks over the cells in which the velocity error is also reported.
        notes: what the user should know about how the case was set up.
        stations: the values of x at which the report draws profiles.
        speed: the reference speed of the friction coefficient in the report.
        folder: the OpenFOAM case that it was read from, if it is the user's.
        measures: further errors of a solution that are reported, by name.
    """

    name: str
    solver: Solver
    source: Literal["dns", "synthetic", "user", "baseline"]
    series: tuple[Series, ...] = ()
    truth: Truth | None = None
    regions: Mapping[str, Bool[np.ndarray, " cells"]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stations: tuple[float, ...] = ()
    folder: Path | None = None
    speed: float = 1.0
    measures: Mapping[str, Callable[[Fields], float]] = field(default_factory=dict)

    @cached_property
    def prober(self) -> Prober:
        return Prober(self.solver.flow.mesh)


def velocity_series(
    mesh: PolyMesh,
    truth: Truth,
    cells: Int[np.ndarray, " observed"],
    axes: Sequence[int],
    noise: float,
) -> tuple[Series, ...]:
    """The true velocity in `cells`, with `noise` relative to its mean magnitude there."""
    assert truth.U is not None
    values = truth.U[cells]
    errors = Noise(np.full(len(cells), noise * np.linalg.norm(values, axis=1).mean()))
    names = {axis: f"U{'xyz'[axis]}" for axis in axes}
    return tuple(
        Series(name, in_cells(cells).observe(name), values[:, axis], errors, mesh.centres[cells])
        for axis, name in names.items()
    )
