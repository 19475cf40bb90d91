"""What every kind of observation needs to know about its case."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from eddylearn.forward.errors import (
    InputError,
    require_number,
)
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.rans.equations.system import System


def as_vector(name: str, value: Any, size: int | None = None) -> Float[np.ndarray, " size"]:
    try:
        vector = np.atleast_1d(np.asarray(value, float))
        if vector.ndim == 1 and np.isfinite(vector).all() and len(vector) == (size or len(vector)):
            return vector
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name} is not valid.", f"{size or 'finite'} numbers", repr(value), "correct it"
    )


def as_direction(value: Any) -> list[float]:
    direction = as_vector("direction", value, 3)
    require_number("The length of direction", float(np.linalg.norm(direction)))
    return direction.tolist()


@dataclass
class Context:
    """The case that observations belong to, and notes on what was left out of them.

    Attributes:
        noise: the uncertainty where none is given, relative to the root mean square of the data.
    """

    case: Path
    prober: Prober
    system: System
    noise: float
    correlation_length: float
    notes: list[str]

    def deviation(
        self, quantity: str, values: Mapping[str, Float[np.ndarray, " rows"]], given: Any
    ) -> float:
        """Components of one vector or tensor share a default, lest a small one dominate."""
        if given is not None:
            require_number("uncertainty", given := float(as_vector("uncertainty", given, 1)[0]))
            return given
        kin = [
            v for name, v in values.items() if name == quantity or name[0] == quantity[0] in "UR"
        ]
        size = np.sqrt(sum(np.mean(v[~np.isnan(v)] ** 2) for v in kin if not np.isnan(v).all()))
        if not size > 0:
            found = "only zeros, from which no default follows"
            raise InputError(f"{quantity} has no uncertainty.", "an uncertainty", found, "give one")
        return self.noise * float(size)

    def solved(self, quantity: str) -> bool:
        return quantity[0] != "U" or "xyz".index(quantity[1]) in self.system.axes

    def dynamic_pressure(self, what: str, speed: float | None) -> float:
        if speed is None:
            speed = float(self.system.speed)
            self.notes.append(
                f"{what} is taken relative to a speed of {speed:g}; set reference_velocity if not."
            )
        require_number("reference_velocity", speed)
        return 0.5 * speed**2

    def report_outside(
        self,
        path: Path,
        quantity: str,
        lines: Int[np.ndarray, " rows"],
        found: Bool[np.ndarray, " rows"],
    ) -> None:
        if not found.any():
            corners = self.prober.mesh.points.min(axis=0), self.prober.mesh.points.max(axis=0)
            expected = "points between {} and {}".format(
                *(np.round(c, 6).tolist() for c in corners)
            )
            remedy = "check the origin and the units, or set length_scale"
            raise InputError(
                f"No point of {quantity} in {path} is in the mesh.", expected, "none", remedy
            )
        if len(lost := lines[~found]):
            listed = ", ".join(map(str, lost[:8])) + (", ..." if len(lost) > 8 else "")
            note = (
                f"{path.name}: {len(lost)} of {len(lines)} points are outside the mesh "
                f"and left out (lines {listed})."
            )
            self.notes += [] if note in self.notes else [note]
