defaults:
  - /schema/learner/ensemble_gradient@_here_
  - _self_

_target_: eddylearn.learners.ensemble_gradient.EnsembleGradient
prior_width: 2.0
max_change: 0.3
