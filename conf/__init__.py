"""Hydra configuration groups, found at pkg://eddylearn.conf."""
