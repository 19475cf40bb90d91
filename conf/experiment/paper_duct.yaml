# @package _global_
defaults:
  - paper
  - override /case: duct
  - override /network: 5x2
