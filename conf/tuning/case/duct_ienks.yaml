# @package _global_
steps: 22
learner:
  shrink: 0.15
  grow: 3.0
