# @package _global_
# The paper states neither value. With a wider ensemble, or observations perturbed by more, the
# deep network is too nonlinear: members fail, and the method stalls within three steps.
learner:
  spread: 0.02
case:
  noise: 1e-4
