"""Gradient descent with the exact discrete adjoint."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eddylearn.forward.interface import Derivatives, Prediction, Weights
from eddylearn.forward.problem import Problem
from eddylearn.learners.descent import Descent


@dataclass(frozen=True, kw_only=True)
class Adjoint(Descent):
    """One adjoint solve at the converged state gives each gradient."""

    requires: ClassVar = (Derivatives,)

    def data_gradient(
        self,
        problem: Problem,
        weights: Weights,
        prediction: Prediction,
        generator: np.random.Generator,
    ) -> tuple[Weights, int]:
        pull = problem.noise.whiten_transposed(problem.residuals(prediction))
        return -problem.forward.vjp(weights, pull[None])[0], 0
