# @package _global_
learner:
  optimiser: adam
  patience: 300
