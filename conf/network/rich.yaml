defaults: [tbnn, _self_]

width: 16
# `reynolds` fits as well, but ties the outer flow to the viscosity that it was trained at.
extra_inputs: [wall_proximity, viscous_layer]
production: true
# Velocities fix only the eddy viscosity, not k itself. This limit and this prior keep g1 from
# trading against k and production.
linear_limit: 5.5
nonlinear_limit: 1.5
relative:
  hidden: 2.5
  g1: 0.45
  nonlinear: 3.0
  production: 0.85
