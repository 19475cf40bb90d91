"""What forward models of a flow share, whichever solver finds the state."""

from collections.abc import Callable
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np

from eddylearn.forward.closure.base import Closure, Features
from eddylearn.forward.closure.bases import BASIS_DEGREES, invariants
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import ClosureOutput, Evaluation, Failure, StepMeasure
from eddylearn.forward.observations.observables import Observable
from eddylearn.forward.profile import timed
from eddylearn.forward.rans.compilation import compiled
from eddylearn.forward.rans.fields import (
    Fields,
    cell_features,
    closure_output,
    compiled_fields,
    node_fields,
)
from eddylearn.forward.rans.system import System
from eddylearn.forward.threads import thread_map

_MEASURED_CELLS = 2000


def observe(
    system: System, closure: Closure, observable: Observable, weights: jax.Array, state: jax.Array
) -> jax.Array:
    return observable(node_fields(system, closure, weights, state))


_observe = compiled(observe)


@jax.jit
def _change(closure: Closure, local: Features, before: jax.Array, after: jax.Array) -> jax.Array:
    """The change in each term of b relative to the linear term, near its largest over the cells."""
    old, new = closure(before, local), closure(after, local)
    theta1, theta2 = invariants(local.strain, local.rotation, 2)
    size = jnp.sqrt(theta1 - theta2)
    squares = jnp.log(new.g[0] / old.g[0]) ** 2 + (4 * jnp.log(new.production / old.production)) ** 2
    for degree, first, second in zip(BASIS_DEGREES[1:], old.g[1:], new.g[1:], strict=False):
        squares += ((second - first) * size ** (degree - 1) / old.g[0]) ** 2
    return jnp.mean(squares**4) ** (1 / 8)


class FlowModel:
    """Weights -> state -> fields -> predictions. Subclasses supply `baseline` and `states`."""

    def __init__(self, system: System, closure: Closure, observable: Observable) -> None:
        self.system, self.closure, self.observable = system, closure, jax.device_put(observable)

    @property
    def baseline(self) -> np.ndarray:
        """The state under the transport model's own eddy viscosity."""
        raise NotImplementedError

    def states(self, weights: np.ndarray) -> list[np.ndarray | Failure]:
        """The converged state for each row of weights."""
        raise NotImplementedError

    def state(self, weights: np.ndarray) -> np.ndarray:
        """The state for one weight vector that is needed, not merely tried."""
        (result,) = self.states(np.asarray(weights, float)[None])
        if isinstance(result, Failure):
            raise SolverError(f"The flow could not be solved with this closure: {result.reason}.")
        return result

    def supports(self, capability: type) -> bool:
        calibrates = bool(self.closure.constants(np.zeros(self.closure.n_weights)))  # type: ignore[arg-type]
        return capability is not StepMeasure or not calibrates

    def fields(self, weights: np.ndarray, state: np.ndarray | None = None) -> Fields:
        state = self.state(weights) if state is None else state
        return jax.device_get(compiled_fields(self.system, self.closure, weights, state))

    def predict(self, weights: np.ndarray, state: np.ndarray | Failure) -> np.ndarray | Failure:
        if isinstance(state, Failure):
            return state
        with timed("observations"):
            if not self.observable.traceable:
                return np.asarray(self.observable(self.fields(weights, state)))
            return np.asarray(_observe(self.system, self.closure, self.observable, weights, state))

    def evaluate(self, weights: np.ndarray) -> Evaluation:
        members = np.asarray(weights, float)
        pairs = list(zip(members, self.states(members), strict=True))
        results = [self.predict(*pairs[0]), *thread_map(lambda pair: self.predict(*pair), pairs[1:])]
        return Evaluation.collect(results, self.observable.size)

    def frozen_closure(self, weights: np.ndarray) -> Callable[[jax.Array], ClosureOutput]:
        local, k = cell_features(self.system, self.state(weights))
        return jax.tree_util.Partial(closure_output, self.closure, local, k)

    @cached_property
    def _sampled_features(self) -> Features:
        local = jax.device_get(cell_features(self.system, self.baseline)[0])
        cells = np.random.default_rng(0).permutation(self.system.grid.n_cells)[:_MEASURED_CELLS]
        return jax.device_put(jax.tree.map(lambda value: value[cells], local))

    def change(self, before: np.ndarray, after: np.ndarray) -> float:
        return float(_change(self.closure, self._sampled_features, before, after))
