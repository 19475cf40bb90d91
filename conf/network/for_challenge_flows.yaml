# This case's default.
defaults: [well_posed]
