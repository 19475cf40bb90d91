_target_: eddylearn.learners.eki.EKI
members: 50
spread: 1.0
inflation: 1.0
jitter: 0.0
localisation: 0.0
truncation: 1.0
