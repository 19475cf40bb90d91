"""Every learner's settings, chosen by the same search on problems that are not reported."""
