# A closure family that has no settings of its own.
family: ???
deviation: 0.1  # of the prior on the weights
