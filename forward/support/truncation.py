"""Drop from a linear map every path that passes a marked kind of operation twice.

Each intermediate value is split in two: the part that has not yet passed such an operation, and
the part that has passed one. By linearity every other operation acts on the two separately.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.extend.core import Jaxpr, JaxprEqn, Literal


class _Parts(NamedTuple):
    """None stands for zero."""

    before: jax.Array | None
    after: jax.Array | None


def crossing_once(
    linear: Callable[[jax.Array], jax.Array], scope: str
) -> Callable[[jax.Array], jax.Array]:
    """`linear`, truncated. The marked operations are the gathers in `jax.named_scope(scope)`."""

    def truncated(vector: jax.Array) -> jax.Array:
        traced = jax.make_jaxpr(linear)(vector)
        (result,) = _evaluate(traced.jaxpr, [*traced.consts, _Parts(vector, None)], scope, False)
        return sum(part for part in result if part is not None)

    return truncated


def _evaluate(jaxpr: Jaxpr, arguments: Sequence[Any], scope: str, in_scope: bool) -> list[Any]:
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], arguments, strict=True))

    def read(variable: Any) -> Any:
        return variable.val if isinstance(variable, Literal) else values[variable]

    for equation in jaxpr.eqns:
        inputs = [read(variable) for variable in equation.invars]
        marked = in_scope or scope in str(equation.source_info.name_stack)
        if equation.primitive.name == "jit":
            inner = equation.params["jaxpr"]
            outputs = _evaluate(inner.jaxpr, [*inner.consts, *inputs], scope, marked)
        else:
            outputs = _apply(equation, inputs, marked)
        values.update(zip(equation.outvars, outputs, strict=True))
    return [read(variable) for variable in jaxpr.outvars]


def _bind(equation: JaxprEqn, operands: Sequence[Any]) -> list[Any]:
    primitive = equation.primitive
    result = primitive.bind(*operands, **primitive.get_bind_params(equation.params))
    return list(result) if primitive.multiple_results else [result]


def _apply(equation: JaxprEqn, inputs: list[Any], marked: bool) -> list[Any]:
    name = equation.primitive.name
    split = [value for value in inputs if isinstance(value, _Parts)]
    if not split:
        return _bind(equation, inputs)
    if name == "optimization_barrier":
        return jax.lax.optimization_barrier(inputs)

    def on_part(index: int) -> list[Any]:
        present = [parts[index] for parts in split if parts[index] is not None]
        if not present:
            return [None] * len(equation.outvars)
        if name in ("add", "add_any") and len(present) == 1 and len(split) == 2:
            return [jnp.broadcast_to(present[0], equation.outvars[0].aval.shape)]
        operands = [value[index] if isinstance(value, _Parts) else value for value in inputs]
        filled = [
            jnp.zeros_like(variable.aval) if value is None else value
            for value, variable in zip(operands, equation.invars, strict=True)
        ]
        return _bind(equation, filled)

    if marked and name == "gather":
        return [_Parts(None, value) for value in on_part(0)]
    return [_Parts(*pair) for pair in zip(on_part(0), on_part(1), strict=True)]
