"""The discrete RANS equations: boundaries, walls and the residual."""
