"""Any Python function as a forward model, and any forward model as a JAX function."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import (
    Derivatives,
    Evaluation,
    Failure,
    Members,
    Prediction,
    Predictions,
    Status,
    Weights,
    supports,
)

JaxWeights = Float[jax.Array, " weights"]
JaxPrediction = Float[jax.Array, " observations"]


class FunctionModel:
    """Wraps `function(weights) -> predictions`. An exception fails that member alone.

    Args:
        differentiable: the function is written in JAX, which then supplies its derivatives.
    """

    def __init__(self, function: Callable[[Any], Any], *, differentiable: bool = False) -> None:
        self.function = function
        self._differentiable = differentiable

    def supports(self, capability: type) -> bool:
        return capability is not Derivatives or self._differentiable

    def _predict(self, weights: Weights) -> Prediction | Failure:
        try:
            return np.asarray(self.function(weights.copy()), float).ravel()
        except Exception as error:
            return Failure(Status.CRASHED, f"{type(error).__name__}: {error}")

    def evaluate(self, weights: Members) -> Evaluation:
        results = [self._predict(row) for row in np.asarray(weights, float)]
        sizes = Counter(len(result) for result in results if isinstance(result, np.ndarray))
        size = sizes.most_common(1)[0][0] if sizes else 0
        misshapen = Failure(Status.CRASHED, f"it did not return {size} values, as the others did")
        return Evaluation.collect(
            [r if isinstance(r, Failure) or len(r) == size else misshapen for r in results], size
        )

    @cached_property
    def _derivatives(self) -> tuple[Callable[..., Predictions], Callable[..., Members]]:
        def flat(weights: JaxWeights) -> JaxPrediction:
            return jnp.ravel(self.function(weights))

        return (
            jax.jit(jax.vmap(lambda w, v: jax.jvp(flat, (w,), (v,))[1], (None, 0))),
            jax.jit(jax.vmap(lambda w, u: jax.vjp(flat, w)[1](u)[0], (None, 0))),
        )

    def jvp(self, weights: Weights, tangents: Members) -> Predictions:
        return np.asarray(self._derivatives[0](weights, tangents))

    def vjp(self, weights: Weights, cotangents: Predictions) -> Members:
        return np.asarray(self._derivatives[1](weights, cotangents))


def as_jax_function(model: Any, n_observations: int) -> Callable[[JaxWeights], JaxPrediction]:
    """`weights -> predictions` for use under `jax.grad` and `jax.jit`.

    The derivative is the model's adjoint at the converged state; no iteration is unrolled.
    Where the solve fails, predictions and gradients are NaN.
    """
    if not supports(model, Derivatives):
        remedy = "use forward=jax, or FunctionModel(f, differentiable=True)"
        raise InputError("This model cannot be differentiated.", "jvp and vjp", "neither", remedy)

    def predict(weights: Weights) -> Prediction:
        evaluation = model.evaluate(np.asarray(weights)[None])
        return evaluation.predictions[0] if evaluation.ok[0] else np.full(n_observations, np.nan)

    def pull_back(weights: Weights, values: Prediction, cotangent: Prediction) -> Weights:
        if not np.isfinite(np.asarray(values)).all():
            return np.full(np.shape(weights), np.nan)
        return model.vjp(np.asarray(weights), np.asarray(cotangent)[None])[0]

    def on_host(
        function: Callable[..., Float[np.ndarray, " size"]],
        size: int,
        *arguments: Float[jax.Array, " _"],
    ) -> Float[jax.Array, " size"]:
        if not any(isinstance(argument, jax.core.Tracer) for argument in arguments):
            return jnp.asarray(function(*arguments))
        shape = jax.ShapeDtypeStruct((size,), np.float64)
        return jax.pure_callback(function, shape, *arguments, vmap_method="sequential")

    @jax.custom_vjp
    def solve(weights: JaxWeights) -> JaxPrediction:
        return on_host(predict, n_observations, weights)

    def forwards(weights: JaxWeights) -> tuple[JaxPrediction, tuple[JaxWeights, JaxPrediction]]:
        values = solve(weights)
        return values, (weights, values)

    def backwards(
        saved: tuple[JaxWeights, JaxPrediction], cotangent: JaxPrediction
    ) -> tuple[JaxWeights]:
        return (on_host(pull_back, len(saved[0]), *saved, cotangent),)

    solve.defvjp(forwards, backwards)
    return solve
