"""Importing this puts JAX in double precision, for the whole process.

Residuals are driven many orders below their terms, which single precision cannot resolve.
"""

import jax

jax.config.update("jax_enable_x64", True)
