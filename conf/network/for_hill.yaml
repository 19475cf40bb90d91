# This case's default.
defaults: [separated]
