"""The loop, checkpoints, training and prediction."""
