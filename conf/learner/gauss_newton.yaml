defaults:
  - /schema/learner/gauss_newton@_here_
  - _self_

_target_: eddylearn.learners.gauss_newton.GaussNewton
prior_width: 2.0
max_change: 0.3
