_target_: eddylearn.learners.adjoint.Adjoint
optimiser: lbfgs
learning_rate: 0.01
prior_width: 2.0
max_change: 0.3
tries: 8
patience: 30
tolerance: 0.01
