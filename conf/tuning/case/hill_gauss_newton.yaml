# @package _global_
steps: 22
