# No network: calibrate the transport model's own coefficients.
coefficients: ???  # such as [C1, C2]
deviation: 0.05  # of the prior, relative to each coefficient
