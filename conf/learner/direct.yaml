defaults:
  - /schema/learner/direct@_here_
  - _self_

_target_: eddylearn.learners.direct.Direct
