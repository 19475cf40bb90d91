_target_: eddylearn.learners.direct.Direct
iterations: 10000
block: 2000
learning_rate: 0.001
penalty: 10.0
target: anisotropy
