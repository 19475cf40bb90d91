"""A closure's error on observations that it was not fitted to."""
