# The well-posed family, for learning a separated plane flow from velocities alone.
defaults: [well_posed, _self_]

destruction_limit: 4.0
# Velocities say little about k and the normal stresses. So the closure starts with the anisotropy
# of a shear layer, and the prior holds back what would trade against it.
start:
  linear: -0.3
  quadratic: -1.0
relative:
  linear: 0.7
  production: 0.3
