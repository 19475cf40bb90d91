# It fits one flow quickly, and transfers to others less well than `rich`.
defaults: [tbnn, _self_]

width: 10
extra_inputs: [reynolds, wall_proximity]
production: true
relative:
  hidden: 3.0
  g1: 0.45
  nonlinear: 2.0
  production: 0.85
