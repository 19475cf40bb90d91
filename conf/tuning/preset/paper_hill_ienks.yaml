# @package _global_
# The deep network is too nonlinear for a wider ensemble: many members fail.
learner:
  spread: 0.05
