"""A flow's discrete equations as the iterations see them: NumPy in, NumPy out."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import jax
import numpy as np
from jaxtyping import Bool, Float

from eddylearn.forward.closure.base import Closure, Weights
from eddylearn.forward.rans.equations.residual import Balance, balance
from eddylearn.forward.rans.equations.system import discretise
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.jacobian import (
    COMPACT,
    EXACT,
    analyse,
    differenced_blocks,
    jacobian_blocks,
)
from eddylearn.forward.rans.linalg.linear import Linearisation, Structure
from eddylearn.forward.rans.memory import mesh_bytes, require_memory
from eddylearn.forward.support.allocator import retain_freed_memory
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.progress import stage

State = Float[np.ndarray, " unknowns"]

_VELOCITY_LIMIT = 0.3  # of a step, relative to the flow's speed; a logarithm's is one
_UNLIMITED = 1e30
_INCREMENT = 1e-7  # of a large step, for a derivative by differences
_FEW_CELLS = 300  # up to which the exact Jacobian costs less than the iterations that it saves

_balance = compiled(balance, "equations")


class Discrete:
    """Holds what depends on the flow alone. `tolerance` bounds the last correction."""

    def __init__(self, flow: Flow, tolerance: float = 1e-6) -> None:
        retain_freed_memory()
        self.flow = flow
        self.tolerance = tolerance
        self.system = discretise(flow)
        self.norm_weights = self.system.norm_weights()
        self.reach = EXACT if flow.mesh.n_cells <= _FEW_CELLS else COMPACT  # of Newton's factors
        self._structures: dict[int, Structure] = {}

    def by_unknown(self, velocity: float, pressure: float, logarithm: float) -> State:
        """One value for each kind of unknown. The driving force goes with the pressure."""
        row = [*[velocity] * len(self.system.axes), pressure]
        row += [logarithm] * self.system.n_transported
        return np.append(np.tile(row, self.system.grid.n_cells), pressure)

    def limits(self, logarithm: float = 1.0) -> State:
        """How far each unknown may move in one step."""
        return self.by_unknown(_VELOCITY_LIMIT * float(self.system.speed), _UNLIMITED, logarithm)

    @cached_property
    def step_scale(self) -> State:
        """The size of a large step in each unknown."""
        speed = float(self.system.speed)
        scale = self.by_unknown(_VELOCITY_LIMIT * speed, speed**2, 1.0)
        scale[-1] /= np.ptp(self.flow.mesh.points, axis=0).max()
        return scale

    @cached_property
    def imposed(self) -> Bool[np.ndarray, "cells transported"]:
        """The unknowns that only follow a value that a wall function sets."""
        counts = self.system.walls.counts if self.system.walls else {}
        mask = np.zeros((self.system.grid.n_cells, self.system.n_transported), bool)
        for column, name in zip(mask.T, self.system.names, strict=True):
            column[:] = np.asarray(counts.get(name, 0)) > 0
        return mask

    def structure_of(self, reach: int) -> Structure:
        if reach not in self._structures:
            needed = mesh_bytes(self.flow.mesh, reach)
            require_memory({"the solver": needed}, "use a mesh with fewer cells")
            with timed("analysis"), stage("ordering the mesh"):
                self._structures[reach] = analyse(self.system, reach)
        return self._structures[reach]

    @property
    def structure(self) -> Structure:
        return self.structure_of(EXACT)

    def around(self, cells: Bool[np.ndarray, " cells"]) -> Bool[np.ndarray, " cells"]:
        """The cells whose equations involve any of these."""
        pattern = self.structure_of(self.reach).stencil.pattern
        return pattern @ (cells if self.reach == EXACT else pattern @ cells) > 0

    def balance(self, closure: Closure, weights: Weights, state: State) -> Balance:
        with timed("residuals"):
            return jax.device_get(_balance(self.system, closure, weights, state))

    def equations(self, closure: Closure, weights: Weights) -> Callable[[State], State]:
        """The residual as a function of the state."""
        return self.equations_of_each(closure, [weights])[0]

    def equations_of_each(
        self, closure: Closure, members: Sequence[Weights]
    ) -> list[Callable[[State], State]]:
        """Finding the compiled code takes a third as long as a small flow's residual: once."""
        bound = _balance.bound(self.system, closure, members[0], self.norm_weights, free=2)

        def evaluate(weights: Weights, state: State) -> State:
            with timed("residuals"):
                return np.asarray(bound(weights, state).residual)

        return [partial(evaluate, weights) for weights in members]

    def residual(self, closure: Closure, weights: Weights, state: State) -> State:
        return self.equations(closure, weights)(state)

    def norm(self, change: State) -> float:
        """A root mean square, relative to the flow's speed."""
        return float(np.linalg.norm(change * self.norm_weights))

    def distance(self, first: State, second: State) -> float:
        return self.norm(first - second)

    def linearise(
        self,
        closure: Closure,
        weights: Weights,
        state: State,
        shift: Float[np.ndarray, "cells variables"] | None = None,
        reach: int = EXACT,
        recycled: Linearisation | None = None,
        precise: bool = True,
    ) -> Linearisation:
        """Only the exact Jacobian can be `precise`; any other is taken by differences."""
        structure = self.structure_of(reach)
        stencil = structure.stencil
        if reach == COMPACT or not precise:
            increments = _INCREMENT * self.step_scale[: self.system.n_variables]
            blocks = differenced_blocks(
                self.equations(closure, weights), state, increments, stencil
            )
        else:
            with timed("jacobian"):
                blocks = jacobian_blocks(self.system, closure, weights, state, stencil)
        with timed("factorisation"), np.errstate(all="ignore"):
            return Linearisation(structure, blocks, shift, recycled=recycled)

    def limit(self, step: State) -> Float[np.ndarray, " cells"]:
        """Limit `step` in place, and return by cell how far beyond its limit it was."""
        table = self.system.table(step).T
        velocity = table[: len(self.system.axes)]
        logarithms = table[self.system.logarithms]
        # Growth is Newton's step in k itself, in which diffusion is linear.
        np.log1p(logarithms, out=logarithms, where=logarithms > 0)
        # One factor for all logarithms, so that the time scale moves the right way.
        excess = np.abs(logarithms, order="C").max(axis=0, initial=0.0)
        logarithms /= np.maximum(excess, 1.0)
        limit = _VELOCITY_LIMIT * float(self.system.speed)
        excess = np.maximum(excess, np.abs(velocity, order="C").max(axis=0) / limit)
        np.clip(velocity, -limit, limit, out=velocity)
        return excess
