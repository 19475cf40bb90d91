"""What `eddylearn check` does: everything that a run does before its first solve."""
