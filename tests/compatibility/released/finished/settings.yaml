steps: 2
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
  _target_: eddylearn.learners.gauss_newton.GaussNewton
  prior_width: 30.0
  damping: 0.001
  max_change: 0.5
  tries: 8
  samples: 8
  patience: 8
  tolerance: 0.01
forward:
  name: jax
  stragglers: 4
executor:
  name: local
learner_name: gauss_newton
