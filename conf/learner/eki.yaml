_target_: eddylearn.learners.eki.EKI
members: 50
spread: 0.03
inflation: 1.0
jitter: 0.04
localisation: 0.0
truncation: 1.0
