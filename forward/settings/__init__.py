"""The settings of each case, network and forward model. Nothing here imports JAX."""
