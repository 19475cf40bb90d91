"""Download the public data."""

import argparse
from collections.abc import Sequence

USAGE = "fetch"


def run(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("eddylearn data", description=__doc__)
    parser.add_argument("action", choices=["fetch"])
    parser.parse_args(arguments)
    from eddylearn.forward.cases.data import fetch

    print(f"The DNS data is in {fetch(print)}")
