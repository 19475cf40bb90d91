"""Closures written by hand: the linear baseline and Shih's quadratic model."""

from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from eddylearn.forward.closure.base import (
    BASELINE_G1,
    Closure,
    Coefficients,
    Features,
    Outline,
    Start,
    Stored,
    Weights,
)
from eddylearn.forward.closure.bases import invariants
from eddylearn.forward.closure.tensor import Scalar
from eddylearn.forward.errors import require_choice
from eddylearn.forward.problem import Prior

_SMOOTHING = 1e-12  # keeps the square roots differentiable where the flow is uniform


class Linear(Closure):
    """The transport model's own eddy viscosity.

    Its weights, if any, are the values of the model coefficients named in `calibrated`.
    """

    family = "linear"

    calibrated: tuple[str, ...] = struct.field(pytree_node=False, default=())

    @property
    def n_weights(self) -> int:
        return len(self.calibrated)

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        return Coefficients((BASELINE_G1,))

    def constants(self, weights: Weights) -> dict[str, Scalar]:
        return dict(zip(self.calibrated, weights, strict=True))

    @property
    def alters_equations(self) -> bool:
        return False

    @property
    def zero_is_baseline(self) -> bool:
        return not self.calibrated

    @classmethod
    def configured(cls, network: Mapping[str, Any], outline: Outline) -> Self:
        given = network["coefficients"]
        names = (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
        if outline.coefficients is not None:
            for name in names:
                require_choice("network.coefficients", name, outline.coefficients)
        return cls(names)

    def start(self, network: Mapping[str, Any], outline: Outline, seed: int) -> Start:
        assert outline.coefficients is not None
        values = np.array([outline.coefficients[name] for name in self.calibrated])
        return Start(self.prior_about(values, network), is_baseline=True)

    def prior_about(self, weights: Weights, network: Mapping[str, Any]) -> Prior:
        return Prior(weights, network["deviation"] * np.abs(weights))

    def equations(self) -> tuple[str, ...]:
        calibrated = [f"{name} is calibrated" for name in self.calibrated]
        return (f"b = {BASELINE_G1} D T1", *calibrated)

    def stored(self) -> Stored:
        return Stored({"calibrated": self.calibrated}, {})

    @classmethod
    def restored(cls, stored: Stored) -> Self:
        return cls(tuple(stored.meta["calibrated"]))

    def exported(self, weights: Float[np.ndarray, " weights"]) -> dict[str, Any]:
        constants = {name: float(value) for name, value in self.constants(weights).items()}
        return {"family": self.family, "constants": constants}


class Shih(Closure):
    """Shih, Zhu and Lumley's (1993) quadratic model, as in OpenFOAM's ShihQuadraticKE."""

    family = "shih"

    def __call__(self, weights: Weights, features: Features) -> Coefficients:
        theta1, theta2 = invariants(features.strain, features.rotation, 2)
        strain = jnp.sqrt(2 * theta1 + _SMOOTHING)
        rotation = jnp.sqrt(-2 * theta2 + _SMOOTHING)
        quadratic = 1 / (1000 + strain**3)
        g1 = -(2 / 3) / (1.25 + strain + 0.9 * rotation)
        return Coefficients((g1, 7.5 * quadratic, 1.5 * quadratic, -9.5 * quadratic))

    def equations(self) -> tuple[str, ...]:
        return (
            "b = D (g1 T1 + (7.5 T2 + 1.5 T3 - 9.5 T4) / (1000 + s^3))",
            "g1 = -(2/3) / (1.25 + s + 0.9 w)",
            "s = sqrt(2 theta1), w = sqrt(-2 theta2)",
        )
