# The stations between, which are only scored.
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-002.dat  # x/h = 0.5
  <<: &piv
    length_scale: 1    # the hill's height h, in the case's units
    velocity_scale: 1  # the bulk speed above the crest, u_b
    quantities: [Ux, Uy]
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-004.dat  # x/h = 2
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-006.dat  # x/h = 4
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-008.dat  # x/h = 6
  <<: *piv
- file: $EDDYLEARN_DATA/hill-piv/UFR3-30_X_10600_data_CR-010.dat  # x/h = 8
  <<: *piv
