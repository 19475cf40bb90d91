# @package _global_
learner:
  regression: false
