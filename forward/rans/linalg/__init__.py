"""Sparse linear algebra, with no physics in it."""
