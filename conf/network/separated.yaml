# The well-posed family, for learning a separated plane flow from velocities alone.
defaults: [well_posed, _self_]

viscosity_scale: 30.0
linear_limit: 5.0
production_limit: 3.0
destruction_limit: 4.0
# Velocities fix the eddy viscosity, but neither k nor the normal stresses. Left free, g1 grows and
# k falls to half its true size. So g1 starts low, the anisotropy starts as a shear layer's, and the
# prior holds both there.
start:
  linear: -0.8
  quadratic: -2.0
relative:
  linear: 0.05
  quadratic: 0.2
