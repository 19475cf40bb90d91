# @package _global_
# With the paper's 10, or with 20, the rich network fits a stress whose flow cannot be solved.
learner:
  penalty: 40.0
