defaults:
  - /schema/learner/ienks@_here_
  - _self_

_target_: eddylearn.learners.ienks.IEnKS
spread: 0.005
inflation: 0.05
jitter: 0.005
shrink: 0.3
max_change: 0.3
prior_width: 2.0
laplace: true
