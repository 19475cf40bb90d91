name: openfoam
iterations: 40  # of simpleFoam in a round
rounds: 300
tolerance: 1e-5
relaxation: 0.7
turbulence_relaxation: 0.5
timeout: 3600  # seconds for one member
scratch: null  # the system's temporary folder
