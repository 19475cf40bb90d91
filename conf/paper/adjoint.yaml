# @package _global_
learner:
  optimiser: adam
