name: hill
alpha: 1.0
truth: auto  # dns if it is present, else synthetic
cells: [99, 149]
stations: [1, 3, 5, 7]
points: 30
transport: LaunderSharmaKE
noise: 0.014
correlation_length: 0.0
tolerance: 1e-6
