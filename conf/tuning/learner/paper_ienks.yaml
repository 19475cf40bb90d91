# @package _global_
steps: 50
learner:
  members: 50
  spread: 0.1  # the paper states none; members of a wider ensemble fail
  inflation: 1.0
  jitter: 0.0
  beta: 1.0
  shrink: 0.8
  grow: 1.2
  tries: 5
  max_change: null
  criterion: ensemble
  whitened: true  # as in the authors' code, which scales up the secondary flow
  stopping: fit  # the paper runs all 50 steps; its spread rule alone would stop after one
  laplace: false
  patience: 6  # by then the ensemble has collapsed
