# @package _global_
# What the paper fixes for both flows. It gives no prior deviation or noise: those are ours.
network:
  activation: relu
  scaling: minmax
  pretrain: true
