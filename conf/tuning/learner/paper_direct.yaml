# @package _global_
learner:
  iterations: 10000
  penalty: 10.0
  target: anisotropy
