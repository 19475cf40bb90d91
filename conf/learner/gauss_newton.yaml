_target_: eddylearn.learners.gauss_newton.GaussNewton
prior_width: 2.0
damping: 0.001
max_change: 0.3
tries: 8
samples: 50
patience: 4
tolerance: 0.01
