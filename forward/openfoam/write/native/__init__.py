"""From a closure to a native OpenFOAM model: fixed C++ source, and a dictionary of weights."""
