# The stations that are trained on. Each file gives its own x/h in a comment.
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-001.dat  # x/h = 0.05
  <<: &piv
    length_scale: 1    # the hill's height h, in the case's units
    velocity_scale: 1  # the bulk speed above the crest, u_b
    quantities: [Ux, Uy]
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-003.dat  # x/h = 1
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-005.dat  # x/h = 3
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-007.dat  # x/h = 5
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-009.dat  # x/h = 7
  <<: *piv
