"""From an OpenFOAM case to a flow."""
