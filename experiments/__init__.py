"""The command line, the training loop and everything a run writes."""
