name: duct
truth: synthetic  # Shih's model, or dns
cells: 50
observed: full  # or antidiagonal
transport: kEpsilon
noise: 2e-4
secondary_noise: 1e-6
correlation_length: 0.0
tolerance: 1e-7
