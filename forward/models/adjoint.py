"""Derivatives of the predictions at a converged state, by the implicit function theorem."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from eddylearn.forward.closure.base import Closure, Weights
from eddylearn.forward.models.flow_model import observe
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.equations.residual import residual
from eddylearn.forward.rans.equations.system import State, System
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.progress import stage
from eddylearn.forward.support.threads import thread_map

_BATCH = 96  # directions solved together; bounds the memory
_ROWS_A_CALL = 12  # directions that share one evaluation of the flow

Index = Int[jax.Array, ""]
Traced = Float[jax.Array, "*rows _"]
Rows = Float[np.ndarray, "count _"]
Solve = Callable[..., Rows]  # with the Jacobian, or with `transposed=True` its transpose


class Point(NamedTuple):
    system: System
    closure: Closure
    observable: Observable
    weights: Weights
    state: State


def _on_rows(linear: Callable[..., Traced], count: Index, *rows: Traced) -> Traced:
    """The first `count` rows, which is not static, so that any number needs one compilation."""
    linear = jax.jit(linear)  # traced once, for its shape and for the loop
    size = jax.eval_shape(linear, *(array[0] for array in rows)).size

    def fill(index: Index, results: Traced) -> Traced:
        return results.at[index].set(linear(*(array[index] for array in rows)))

    return jax.lax.fori_loop(0, count, fill, jnp.empty((_ROWS_A_CALL, size)))


@compiled
def _residual_derivative(at: Point, count: Index, tangents: Traced) -> Traced:
    along = jax.linearize(lambda w: residual(at.system, at.closure, w, at.state), at.weights)[1]
    return _on_rows(along, count, tangents)


@compiled
def _prediction_derivative(at: Point, count: Index, tangents: Traced, responses: Traced) -> Traced:
    along = jax.linearize(lambda w, x: observe(*at[:3], w, x), *at[3:])[1]
    return _on_rows(along, count, tangents, responses)


@compiled
def _prediction_adjoint(at: Point, count: Index, cotangents: Traced) -> Traced:
    """In the weights, then in the state."""
    back = jax.vjp(lambda w, x: observe(*at[:3], w, x), *at[3:])[1]
    return _on_rows(lambda row: jnp.concatenate(back(row)), count, cotangents)


@compiled
def _residual_adjoint(at: Point, count: Index, adjoints: Traced) -> Traced:
    back = jax.vjp(lambda w: residual(at.system, at.closure, w, at.state), at.weights)[1]
    return _on_rows(lambda row: back(row)[0], count, adjoints)


def _by_row(function: Callable[..., Traced], at: Point, *arrays: Rows) -> Rows:
    def call(start: int) -> Rows:
        count = min(_ROWS_A_CALL, len(arrays[0]) - start)
        padded = [np.zeros((_ROWS_A_CALL, array.shape[1])) for array in arrays]
        for target, array in zip(padded, arrays, strict=True):
            target[:count] = array[start : start + count]
        return np.asarray(function(at, np.int64(count), *padded))[:count]

    return np.concatenate(thread_map(call, range(0, len(arrays[0]), _ROWS_A_CALL)))


def _batches(rows: Rows) -> list[Rows]:
    return np.array_split(np.asarray(rows, float), -(-len(rows) // _BATCH))


def push_forward(at: Point, solve: Solve, tangents: Rows) -> Rows:
    """dH/dw v = H_w v - H_x J^-1 R_w v, for each row v."""
    results = []
    with timed("derivatives"), stage("sensitivities"):
        for batch in _batches(tangents):
            responses = solve(_by_row(_residual_derivative, at, -batch))
            results.append(_by_row(_prediction_derivative, at, batch, responses))
    return np.concatenate(results)


def pull_back(at: Point, solve: Solve, cotangents: Rows) -> Rows:
    """dH/dw^T u = H_w^T u - R_w^T J^-T H_x^T u, for each row u."""
    results = []
    with timed("derivatives"), stage("adjoints"):
        for batch in _batches(cotangents):
            direct, sources = np.hsplit(_by_row(_prediction_adjoint, at, batch), [len(at.weights)])
            results.append(direct - _by_row(_residual_adjoint, at, solve(sources, transposed=True)))
    return np.concatenate(results)
