# @package _global_
# Our defaults stand in the other groups, and in the folders beside this file.
