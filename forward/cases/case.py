"""A flow together with what is known about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from eddylearn.forward.observations.measurements import Series
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.rans.solver import Solver


class Truth(NamedTuple):
    """Cell values that are used for reporting only, and by `direct` as its training data."""

    U: np.ndarray | None
    tau: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Case:
    """
    Attributes:
        source: where the truth and the measurements come from.
        regions: masks over the cells in which the velocity error is also reported.
        notes: what the user should know about how the case was set up.
        stations: the values of x at which the report draws profiles.
        speed: the reference speed of the friction coefficient in the report.
        folder: the OpenFOAM case that it was read from, if it is the user's.
    """

    name: str
    solver: Solver
    source: Literal["dns", "synthetic", "user"]
    series: tuple[Series, ...] = ()
    truth: Truth | None = None
    regions: Mapping[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stations: tuple[float, ...] = ()
    folder: Path | None = None
    speed: float = 1.0

    @cached_property
    def prober(self) -> Prober:
        return Prober(self.solver.flow.mesh)
