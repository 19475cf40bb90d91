# This case's default.
defaults: [rich]
