defaults:
  - /schema/learner/adjoint@_here_
  - _self_

_target_: eddylearn.learners.adjoint.Adjoint
prior_width: 2.0
max_change: 0.3
