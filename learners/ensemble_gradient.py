"""The ensemble estimate of dJ/dtau, chained with the network's own gradient (Ströfer et al.)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import require_choice
from eddylearn.forward.interface import ClosureOutput, Prediction, StressFields, Weights
from eddylearn.forward.problem import Problem
from eddylearn.learners.descent import Descent
from eddylearn.learners.ensemble import draw, evaluate
from eddylearn.learners.settings.descent import EnsembleGradientSettings

Frozen = Callable[..., ClosureOutput]


@jax.jit
def _stress(closure: Frozen, weights: Weights) -> Float[jax.Array, " components"]:
    """The deviatoric stress, flat; the learned factors on the sources count as components."""
    output = closure(weights)
    factors = [factor for factor in (output.production, output.destruction) if factor is not None]
    components = jax.numpy.column_stack([2 * output.anisotropy, *factors])
    return (output.k[:, None] * components).ravel()


@jax.jit
def _chain(
    closure: Frozen, weights: Weights, by_stress: Float[np.ndarray, " components"]
) -> Float[jax.Array, " weights"]:
    return jax.vjp(lambda w: _stress(closure, w), weights)[1](by_stress)[0]


@dataclass(frozen=True, kw_only=True)
class EnsembleGradient(EnsembleGradientSettings, Descent):
    """dJ/dtau ~ S_tau S_y^T R^-1 (H[w] - y), from fresh members at every step.

    `regression` makes the estimate the gradient itself, within the members' span. Without it,
    this is the formula of the paper's table, whose scale is arbitrary.
    """

    requires: ClassVar = (StressFields,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.regression:
            require_choice("learner.optimiser, without regression,", self.optimiser, ("adam",))

    def data_gradient(
        self,
        problem: Problem,
        weights: Weights,
        prediction: Prediction,
        generator: np.random.Generator,
    ) -> tuple[Weights, int]:
        members = weights + draw(generator, self.members, self.spread * problem.prior.deviation)
        sample = evaluate(problem, members)
        closure = problem.forward.frozen_closure(weights)
        S_tau = np.stack([_stress(closure, member) for member in members[sample.ok]])
        S_tau -= np.asarray(_stress(closure, sample.centre))
        S_y = problem.noise.whiten(sample.predictions[sample.ok] - sample.centre_prediction)
        by_member = -S_y @ problem.residuals(sample.centre_prediction)
        variances, modes = np.linalg.eigh(S_tau @ S_tau.T)
        if self.regression:
            kept = np.cumsum(variances) > max(1 - self.truncation, 1e-13) * variances.sum()
            by_member = modes[:, kept] @ (by_member @ modes[:, kept] / variances[kept])
        else:
            by_member = by_member / variances[-1]  # only sets its size against the prior
        return np.asarray(_chain(closure, weights, by_member @ S_tau)), sample.failed
