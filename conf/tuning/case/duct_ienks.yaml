# @package _global_
steps: 25
learner:
  shrink: 0.15
  grow: 3.0
