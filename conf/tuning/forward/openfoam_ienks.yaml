# @package _global_
# Members must differ by more than simpleFoam's tolerance.
learner:
  spread: 0.3
  jitter: 0.2
