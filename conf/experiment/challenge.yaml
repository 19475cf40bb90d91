# @package _global_
# The training that makes `general`.
defaults:
  - override /case: challenge_flows
  - override /network: well_posed
  - override /learner: gauss_newton

loss: challenge
steps: 20
network:
  viscosity_scale: 40.0
learner:
  damped: closure
  damping: 0.001
  straightened: true
  corrections: 2
  prior_width: 1.0
  max_change: 0.55
  tolerance: 0.002
  tries: 4
  # Velocities in neighbouring cells are not independent, so samples would claim too much.
  samples: 0
