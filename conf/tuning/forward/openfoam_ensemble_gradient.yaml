# @package _global_
learner:
  spread: 0.3
