"""Control over how XLA compiles the equations, and how often.

Left alone, XLA's CPU backend inlines a producer into every gather that reads it, and so
recomputes each face flux once for every cell slot. `stored` marks the values worth keeping in
memory, and `compiled` stops XLA from dropping those marks before it fuses.
"""

import threading
from collections.abc import Callable, Hashable
from importlib.metadata import version
from typing import Any, Generic, TypeVar

import jax
import numpy as np
from jax.tree_util import PyTreeDef

from eddylearn.forward.support.executables import Executable, kept
from eddylearn.forward.support.progress import stage

stored = jax.lax.optimization_barrier

Result = TypeVar("Result")

_ALIGNMENT = 64
_COPIED_IN_PLACE = 100_000  # bytes
_OPTIONS: dict[str, Any] = {
    # Members already run one to a core, so XLA's own threads would only compete with them.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
    "xla_cpu_prefer_vector_width": 512,
}


def _aligned(value: object) -> object:
    """XLA copies a large array that is not aligned on another thread, and then computes there."""
    if not isinstance(value, np.ndarray) or value.nbytes < _COPIED_IN_PLACE:
        return value
    space = np.empty(value.nbytes + _ALIGNMENT, np.uint8)
    start = -space.ctypes.data % _ALIGNMENT
    copy = space[start : start + value.nbytes].view(value.dtype).reshape(value.shape)
    copy[...] = value
    return copy


class compiled(Generic[Result]):
    """`jax.jit` for a function that is never transformed. Only one thread compiles it."""

    def __init__(self, function: Callable[..., Result], name: str | None = None) -> None:
        self._function = function
        self._name = name or function.__name__.strip("_").replace("_", " ")
        self._executables: dict[tuple[object, Hashable], Executable] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: object) -> Result:
        leaves, form = jax.tree.flatten(arguments)
        executable = self._executable(leaves, form)
        return jax.tree.unflatten(executable.result_form, executable.call(*map(_aligned, leaves)))

    def bound(self, *arguments: object, free: int = 1) -> Callable[..., Result]:
        """As a function of its last `free` arguments, arrays, without looking the others up."""
        leaves, form = jax.tree.flatten(arguments)
        call, result_form = self._executable(leaves, form)
        fixed = [
            jax.device_put(leaf) if isinstance(leaf, np.ndarray) else leaf
            for leaf in leaves[:-free]
        ]
        return lambda *last: jax.tree.unflatten(result_form, call(*fixed, *map(_aligned, last)))

    def prepare(self, *arguments: object) -> None:
        """Compile for arguments like these."""
        self._executable(*jax.tree.flatten(arguments))

    def _executable(self, leaves: list[Any], form: PyTreeDef) -> Executable:
        kinds: tuple[object, ...] = tuple(
            (leaf.shape, leaf.dtype) if hasattr(leaf, "shape") else type(leaf) for leaf in leaves
        )
        if (found := self._executables.get((form, kinds))) is None:
            with self._lock, stage(f"compiling the {self._name}"):
                found = self._executables.get((form, kinds)) or kept(
                    self._function, form, kinds, lambda: self._compile(leaves, form)
                )
                self._executables[form, kinds] = found
        return found

    def _compile(self, leaves: list[object], form: PyTreeDef) -> Executable:
        result_forms = []

        def flat(*values: object) -> list[object]:
            results, result_form = jax.tree.flatten(self._function(*form.unflatten(values)))
            result_forms.append(result_form)
            return results

        # The name is part of JAX's key, so that a new release fills our cache afresh.
        flat.__name__ = f"{self._name} {version('eddylearn')}"
        call = jax.jit(flat).lower(*leaves).compile(_OPTIONS)
        return Executable(call, result_forms[0])
