"""The steady RANS solver."""
