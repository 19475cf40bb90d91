"""Write a closure as a native OpenFOAM model."""

import argparse
from collections.abc import Sequence
from pathlib import Path

USAGE = "RUN --out DIR [--case CASE] [--build]"


def run(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("eddylearn export", description=__doc__)
    parser.add_argument("model", metavar="RUN", help="a run's folder, general, shih or baseline")
    parser.add_argument(
        "--out", type=Path, required=True, help="a new folder, or an earlier export"
    )
    parser.add_argument(
        "--case", type=Path, help="copy this case, and select the model in the copy"
    )
    parser.add_argument("--build", action="store_true", help="compile the library")
    parser.add_argument(
        "--source", type=Path, help="build against this source tree of OpenFOAM, without wmake"
    )
    parser.add_argument("--transport", help="the transport model; by default that of the training")
    parser.add_argument(
        "--write-coefficients", action="store_true", help="have the solver write them as fields"
    )
    given = parser.parse_args(arguments)
    from eddylearn.experiments.outputs.export import export

    export(**vars(given))
