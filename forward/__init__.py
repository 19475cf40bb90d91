"""Weights -> flow -> predicted observations."""
