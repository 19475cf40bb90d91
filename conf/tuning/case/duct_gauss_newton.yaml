# @package _global_
steps: 110
learner:
  prior_width: 30.0
  max_change: 0.5
  patience: 8
