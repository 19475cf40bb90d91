"""Learn RANS turbulence closures from sparse measurements."""
