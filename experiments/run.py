"""`python experiments/run.py ARGS` is `eddylearn train ARGS`."""

import sys

if __name__ == "__main__":
    del sys.path[0]  # this folder's modules must not shadow top-level ones
    from eddylearn.experiments.cli import main

    main(["train", *sys.argv[1:]])
