# @package _global_
defaults:
  - override /tuning: paper
  - override /case: hill
  - override /network: 10x10
