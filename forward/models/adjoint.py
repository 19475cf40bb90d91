"""Derivatives of the predictions at a converged state, by the implicit function theorem."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from eddylearn.forward.closure.base import Closure
from eddylearn.forward.models.flow_model import observe
from eddylearn.forward.observations.operators.observables import Observable
from eddylearn.forward.rans.equations.residual import residual
from eddylearn.forward.rans.equations.system import System
from eddylearn.forward.rans.linalg.linear import Linearisation
from eddylearn.forward.support.compilation import compiled
from eddylearn.forward.support.profile import timed
from eddylearn.forward.support.threads import thread_map

_BATCH = 96  # directions solved together; bounds the memory


class Point(NamedTuple):
    system: System
    closure: Closure
    observable: Observable
    weights: Any
    state: Any


@compiled
def _residual_along(at: Point, tangent: jax.Array) -> jax.Array:
    return jax.jvp(
        lambda w: residual(at.system, at.closure, w, at.state), (at.weights,), (tangent,)
    )[1]


@compiled
def _prediction_along(at: Point, tangent: jax.Array, response: jax.Array) -> jax.Array:
    return jax.jvp(lambda w, x: observe(*at[:3], w, x), at[3:], (tangent, response))[1]


@compiled
def _prediction_back(at: Point, cotangent: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.vjp(lambda w, x: observe(*at[:3], w, x), *at[3:])[1](cotangent)


@compiled
def _residual_back(at: Point, adjoint: jax.Array) -> jax.Array:
    return jax.vjp(lambda w: residual(at.system, at.closure, w, at.state), at.weights)[1](adjoint)[
        0
    ]


def _by_row(function: Callable[..., Any], at: Point, *rows: np.ndarray) -> list:
    def call(arguments: tuple[np.ndarray, ...]) -> object:
        return jax.device_get(function(at, *arguments))

    first, *rest = zip(*rows, strict=True)
    return [call(first), *thread_map(call, rest)]  # the first alone, in case it compiles


def _batches(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(np.asarray(rows, float), -(-len(rows) // _BATCH))


def push_forward(at: Point, jacobian: Linearisation, tangents: np.ndarray) -> np.ndarray:
    """dH/dw v = H_w v - H_x J^-1 R_w v, for each row v."""
    results = []
    with timed("derivatives"):
        for batch in _batches(tangents):
            responses = jacobian.solve_exactly(-np.stack(_by_row(_residual_along, at, batch)))
            results += _by_row(_prediction_along, at, batch, responses)
    return np.stack(results)


def pull_back(at: Point, jacobian: Linearisation, cotangents: np.ndarray) -> np.ndarray:
    """dH/dw^T u = H_w^T u - R_w^T J^-T H_x^T u, for each row u."""
    results = []
    with timed("derivatives"):
        for batch in _batches(cotangents):
            direct, sources = map(np.stack, zip(*_by_row(_prediction_back, at, batch), strict=True))
            adjoints = jacobian.solve_exactly(sources, transposed=True)
            results.append(direct - np.stack(_by_row(_residual_back, at, adjoints)))
    return np.concatenate(results)
