defaults: [tbnn, _self_]

width: 10
# With `reynolds` the network fits as well, but ties the outer flow to the viscosity it was trained at.
extra_inputs: [wall_proximity, viscous_layer]
production: true
# Velocities fix only the eddy viscosity, not k itself; this prior keeps g1 and production from
# trading against each other.
relative:
  hidden: 3.0
  g1: 0.45
  nonlinear: 2.0
  production: 0.85
