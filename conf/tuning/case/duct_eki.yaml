# @package _global_
steps: 40
learner:
  spread: 0.001
  jitter: 0.002
