"""Finding OpenFOAM, running it, and coupling a closure to it."""
