_target_: eddylearn.learners.gauss_newton.GaussNewton
spread: 1.0
damping: 0.001
max_change: 0.5
tries: 8
samples: 50
patience: 4
tolerance: 0.01
