"""Score a closure on the flows of the Closure Challenge."""

import argparse
from collections.abc import Sequence
from pathlib import Path

USAGE = "--model MODEL --split validation|test --out DIR"


def run(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("eddylearn challenge", description=__doc__)
    parser.add_argument("--model", default="general", help="general, baseline or a run's folder")
    parser.add_argument("--split", choices=["training", "validation", "test"], default="validation")
    parser.add_argument("--out", type=Path, required=True, help="gets CASE.csv and scores.json")
    parser.add_argument(
        "--flow-rate",
        choices=["given", "corrected"],
        help="of the hills: the case's or the DNS's. By default, given for the test split alone",
    )
    parser.add_argument("--flows", nargs="+", metavar="CASE", help="only these of the split")
    given = parser.parse_args(arguments)
    from eddylearn.experiments.outputs.console import Printer
    from eddylearn.experiments.studies.challenge import score_split

    return int(score_split(**vars(given), printer=Printer())["score"] is None)
