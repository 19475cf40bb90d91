# @package _global_
defaults:
  - override /tuning: paper
  - override /case: duct
  - override /network: 5x2
