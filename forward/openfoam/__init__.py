"""Reading, writing and running OpenFOAM cases."""
