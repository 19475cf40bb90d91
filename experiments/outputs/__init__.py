"""What a run leaves: its folder, scores, field files and report."""
