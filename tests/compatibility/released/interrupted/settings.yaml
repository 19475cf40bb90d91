steps: 12
seed: 0
bands: null
case:
  name: duct
  truth: synthetic
  cells: 12
  observed: full
  transport: kEpsilon
  noise: 0.0002
  secondary_noise: 1.0e-06
  correlation_length: 0.0
  tolerance: 1.0e-07
network:
  width: 5
  depth: 2
  invariants: 2
  bases: null
  activation: tanh
  scaling: local
  extra_inputs: []
  production: false
  realisable: false
  linear_limit: null
  nonlinear_limit: null
  pretrain: false
  deviation: 0.1
  relative:
    hidden: 1.0
    g1: 1.0
    nonlinear: 1.0
    production: 1.0
learner:
  _target_: eddylearn.learners.ienks.IEnKS
  members: 8
  spread: 0.005
  inflation: 0.05
  jitter: 0.005
  localisation: 0.0
  truncation: 1.0
  beta: 1.0
  shrink: 0.15
  grow: 3.0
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
