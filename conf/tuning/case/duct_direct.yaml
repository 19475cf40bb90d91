# @package _global_
learner:
  penalty: 0.0
  learning_rate: 0.01
