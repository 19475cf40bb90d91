defaults:
  - /schema/forward/jax@_here_
  - _self_
