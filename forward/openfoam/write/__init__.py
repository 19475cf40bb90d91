"""From a flow to an OpenFOAM case."""
