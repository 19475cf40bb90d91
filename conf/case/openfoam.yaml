name: openfoam
path: ???
observations: null  # a table, a YAML file of observations, or a list of either
velocity_truth: null  # a field of the case, such as 0/U_LES, for reporting only
stress_truth: null  # likewise; also the training data of learner=direct
noise: 0.01  # of a quantity's size, where a table gives no uncertainty
correlation_length: 0.0
start: latest  # or guess, which ignores any stored solution
tolerance: 1e-6
