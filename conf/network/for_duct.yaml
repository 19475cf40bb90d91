# This case's default.
defaults: [5x2]
