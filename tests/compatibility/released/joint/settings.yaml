steps: 2
seed: 0
bands: false
case:
  name: joint
  flows:
    hill: null
    duct: null
    full:
      name: duct
      cells: 12
    sparse:
      name: duct
      cells: 12
      observed: antidiagonal
      importance: 2
network:
  width: 4
  depth: 2
  invariants: 2
  bases: null
  activation: tanh
  scaling: local
  extra_inputs:
  - wall_proximity
  - viscous_layer
  production: true
  realisable: false
  linear_limit: 5.5
  nonlinear_limit: 1.5
  pretrain: false
  deviation: 0.1
  relative:
    hidden: 2.5
    g1: 0.45
    nonlinear: 3.0
    production: 0.85
learner:
  _target_: eddylearn.learners.ienks.IEnKS
  members: 8
  spread: 0.005
  inflation: 0.05
  jitter: 0.005
  localisation: 0.0
  truncation: 1.0
  beta: 1.0
  shrink: 0.3
  grow: 4.0
  tries: 5
  max_change: 0.3
  criterion: mean
  whitened: true
  stopping: fit
  laplace: true
  patience: 6
  tolerance: 0.01
forward:
  name: jax
  stragglers: 4
executor:
  name: local
learner_name: ienks
