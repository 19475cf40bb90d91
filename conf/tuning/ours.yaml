# @package _global_
# Our defaults stand in the other groups, and in the table beside this file.
