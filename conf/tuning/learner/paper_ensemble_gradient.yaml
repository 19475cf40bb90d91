# @package _global_
learner:
  regression: false
  optimiser: adam
  patience: 100
