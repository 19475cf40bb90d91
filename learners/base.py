"""The interface that every learner has."""

from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import jax
import numpy as np
from jaxtyping import Float, PRNGKeyArray

from eddylearn.forward.errors import EddylearnError
from eddylearn.forward.interface import Derivatives, StressFields, supports
from eddylearn.forward.problem import Problem

TRUE_STRESS = "true stress"

Key = PRNGKeyArray


class Info(NamedTuple):
    """What a step reports.

    Attributes:
        misfit: the mean square residual of the state's weights, in units of the noise.
        step_size: the root mean square change of the weights.
        failed: members, or trial solves, that failed.
        status: ends the run, with `message` as the reason.
    """

    misfit: float
    step_size: float = 0.0
    failed: int = 0
    status: Literal["converged", "stalled"] | None = None
    message: str = ""


class Diverged(EddylearnError):
    """Raised by a learner that cannot go on. The run keeps the last state that was returned."""


@runtime_checkable
class Learner(Protocol):
    """Immutable settings.

    A state is any pytree of arrays and numbers that has `weights`, the best estimate, and may
    have `ensemble`. It holds all that the next step depends on, the random key included.
    A learner may list what it needs in `requires`: Derivatives, StressFields or TRUE_STRESS.
    """

    def init(self, problem: Problem, key: Key) -> Any: ...

    def step(self, problem: Problem, state: Any) -> tuple[Any, Info]: ...


@runtime_checkable
class Portable(Protocol):
    """A learner that can train on minibatches."""

    def carry_over(self, problem: Problem, state: Any) -> Any:
        """The state that goes on from `state` with other observations, under the same prior."""


NEEDS = {
    Derivatives: "derivatives of the forward model",
    StressFields: "the closure's stress fields",
    TRUE_STRESS: "the true Reynolds stress",
}


def offered(problem: Problem) -> set[object]:
    capabilities: set[object] = {
        c for c in (Derivatives, StressFields) if supports(problem.forward, c)
    }
    return capabilities | ({TRUE_STRESS} if problem.stress is not None else set())


def unmet(learner: object, available: set[object]) -> list[str]:
    return [
        NEEDS.get(need, str(need))
        for need in getattr(learner, "requires", ())
        if need not in available
    ]


def generator_from(key: Key) -> tuple[Key, np.random.Generator]:
    """The next key, and a generator for this step's draws, whose shapes then need no compiling."""
    following, used = jax.random.split(key)
    return following, np.random.default_rng(np.asarray(jax.random.key_data(used)))


def root_mean_square(values: Float[np.ndarray, " size"]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
