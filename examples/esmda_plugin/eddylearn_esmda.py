"""The ensemble smoother with multiple data assimilation (Emerick and Reynolds, 2013)."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from eddylearn import Diverged, Info, Problem


class State(NamedTuple):
    ensemble: Float[np.ndarray, "members weights"]
    done: int
    key: PRNGKeyArray

    @property
    def weights(self) -> Float[np.ndarray, " weights"]:
        return self.ensemble.mean(axis=0)


@dataclass(frozen=True)
class ESMDA:
    """The data is assimilated `assimilations` times, with errors inflated by factors alpha.

    The reciprocals of alpha sum to one and grow by `ratio`, so the first steps are cautious.
    """

    members: int = 50
    assimilations: int = 16
    ratio: float = 2.5
    spread: float = 0.3

    def init(self, problem: Problem, key: PRNGKeyArray) -> State:
        key, used = jax.random.split(key)
        draws = np.asarray(jax.random.normal(used, (self.members, len(problem.prior.mean))))
        return State(problem.prior.mean + self.spread * problem.prior.deviation * draws, 0, key)

    def step(self, problem: Problem, state: State) -> tuple[State, Info]:
        evaluation = problem.forward.evaluate(state.ensemble)
        ok = evaluation.ok
        if ok.sum() < 2:
            raise Diverged(f"Too few members survived: {max(evaluation.reasons, key=len)}")
        shares = self.ratio ** np.arange(self.assimilations)
        alpha = shares.sum() / shares[state.done]

        key, used = jax.random.split(state.key)
        members = state.ensemble[ok]
        residuals = problem.residuals(evaluation.predictions[ok])
        noise = np.asarray(jax.random.normal(used, evaluation.predictions.shape))[ok]
        S_w = members - members.mean(axis=0)
        S_y = residuals.mean(axis=0) - residuals
        gram = S_y @ S_y.T + alpha * (len(members) - 1) * np.eye(len(members))
        updated = members + (residuals + np.sqrt(alpha) * noise) @ S_y.T @ np.linalg.solve(
            gram, S_w
        )

        ensemble = np.tile(updated.mean(axis=0), (self.members, 1))  # failed members restart there
        ensemble[ok] = updated
        following = State(ensemble, state.done + 1, key)
        info = Info(
            misfit=float(np.mean(residuals.mean(axis=0) ** 2)),
            step_size=float(np.sqrt(np.mean((following.weights - state.weights) ** 2))),
            failed=int((~ok).sum()),
            status="converged" if following.done == self.assimilations else None,
        )
        return following, info
