defaults:
  - /schema/learner/eki@_here_
  - _self_

_target_: eddylearn.learners.eki.EKI
spread: 0.03
jitter: 0.04
