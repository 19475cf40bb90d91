# @package _global_
steps: 1000  # as in the paper
