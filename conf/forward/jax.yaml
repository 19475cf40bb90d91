name: jax
stragglers: 4  # members of a batch that may have a Newton solve of their own
