"""Weights -> flow -> predicted observations."""

import jax

# Residuals are driven many orders below their terms, which single precision cannot resolve.
jax.config.update("jax_enable_x64", True)
