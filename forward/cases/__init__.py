"""Flows together with their measurements and, where one exists, their truth."""
