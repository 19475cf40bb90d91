"""Control over how XLA fuses the residual.

Left alone, XLA's CPU backend inlines a producer into every gather that reads it, and so
recomputes each face flux once for every cell slot. `stored` marks the values worth keeping in
memory, and `compiled` stops XLA from dropping those marks before it fuses.
"""

from collections.abc import Callable
from typing import Any

import jax

stored = jax.lax.optimization_barrier


_OPTIONS = {
    # Members already run one to a core, so XLA's own threads would only compete with them.
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_enable_concurrency_optimized_scheduler": False,
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(function, compiler_options=_OPTIONS)
