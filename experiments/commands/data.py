"""Download the public data."""

import argparse
from collections.abc import Sequence

from eddylearn.forward.errors import require_choice

USAGE = "fetch [paper] [challenge]"


def run(arguments: Sequence[str]) -> None:
    parser = argparse.ArgumentParser("eddylearn data", description=__doc__)
    parser.add_argument("action", choices=["fetch"])
    parser.add_argument(
        "collections", nargs="*", help="paper (the DNS) or challenge (230 MB); by default both"
    )
    chosen = parser.parse_args(arguments).collections
    from eddylearn.forward.cases.data import COLLECTIONS, checksums, fetch

    for name in chosen:
        require_choice("The collection", name, COLLECTIONS)
    folders = [folder for name in chosen or COLLECTIONS for folder in COLLECTIONS[name]]
    print(f"The data is in {fetch(print, registry=checksums(folders))}")
