"""The ensemble estimate of dJ/dtau, chained with the network's own gradient (Ströfer et al.)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np

from eddylearn.forward.errors import require_choice
from eddylearn.forward.interface import ClosureOutput, StressFields
from eddylearn.forward.problem import Problem
from eddylearn.learners.descent import Descent
from eddylearn.learners.ensemble import draw, evaluate

Frozen = Callable[[jax.Array], ClosureOutput]


@jax.jit
def _stress(closure: Frozen, weights: jax.Array) -> jax.Array:
    """The deviatoric stress, flat; a learned factor on production counts as one more component."""
    output = closure(weights)
    components = jax.numpy.column_stack([2 * output.anisotropy, output.production])
    return (output.k[:, None] * components).ravel()


@jax.jit
def _chain(closure: Frozen, weights: jax.Array, by_stress: jax.Array) -> jax.Array:
    return jax.vjp(lambda w: _stress(closure, w), weights)[1](by_stress)[0]


@dataclass(frozen=True, kw_only=True)
class EnsembleGradient(Descent):
    """dJ/dtau ~ S_tau S_y^T R^-1 (H[w] - y), from fresh members at every step.

    Attributes:
        spread: the members' deviation, as a multiple of the prior's.
        regression: divide out the members' own stress covariance, which makes the estimate the
            gradient itself, within their span. False is the formula of the paper's table, whose
            scale is arbitrary, so it needs `optimiser="adam"`.
        truncation: the share of the stress variance that this division keeps.
    """

    requires: ClassVar = (StressFields,)

    members: int = 30
    spread: float = 0.001
    regression: bool = True
    truncation: float = 0.99999999

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.regression:
            require_choice("learner.optimiser, without regression,", self.optimiser, ("adam",))

    def data_gradient(
        self,
        problem: Problem,
        weights: np.ndarray,
        prediction: np.ndarray,
        generator: np.random.Generator,
    ) -> tuple[np.ndarray, int]:
        members = weights + draw(generator, self.members, self.spread * problem.prior.deviation)
        sample, closure = evaluate(problem, members), problem.forward.frozen_closure(weights)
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
