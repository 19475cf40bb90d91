"""Importing this puts JAX in double precision, for the whole process.

Residuals are driven many orders below their terms, which single precision cannot resolve.
"""

import jax

jax.config.update("jax_enable_x64", True)
# Every result is read at once, so handing a call to another thread would only add a wait.
jax.config.update("jax_cpu_enable_async_dispatch", False)
