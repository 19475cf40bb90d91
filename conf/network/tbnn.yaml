width: 5
depth: 2
invariants: 2
bases: null  # 2 for plane flows, where more add nothing to the velocity, else 4
activation: tanh
scaling: local  # or minmax
extra_inputs: []
production: false
realisable: false
linear_limit: null  # g1 stays within this factor of the baseline's; null allows about 20
nonlinear_limit: null  # the nonlinear terms saturate at this multiple of the linear one
pretrain: false  # true fits a random network to the linear model; false zeroes the last layer
deviation: 0.1  # of the prior on the weights
relative:  # multiplies that deviation, for the hidden layers and for each output
  hidden: 1.0
  g1: 1.0
  nonlinear: 1.0
  production: 1.0
