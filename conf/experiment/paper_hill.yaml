# @package _global_
defaults:
  - paper
  - override /case: hill
  - override /network: 10x10
