"""Tune every learner again, each with the same budget."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from eddylearn.experiments.config.tuning import read_table

USAGE = "[--case NAME] [--learner NAME]"


def run(arguments: Sequence[str]) -> None:
    rows = [row for row in read_table() if row.tuning == "ours"]
    description = f"{__doc__} Finished trials are kept, so it resumes when run again."
    parser = argparse.ArgumentParser("eddylearn tune", description=description)
    for column in ("case", "learner"):
        choices = list(dict.fromkeys(getattr(row, column) for row in rows))
        parser.add_argument(
            f"--{column}", action="append", choices=choices, help="only this one; may be repeated"
        )
    parser.add_argument("--out", type=Path, default=Path("tuning"), help="the folder")
    options = parser.parse_args(arguments)
    from eddylearn.experiments.studies.tuning.command import tune

    chosen = [
        row
        for row in rows
        if row.case in (options.case or [row.case])
        and row.learner in (options.learner or [row.learner])
    ]
    tune(chosen, options.out)
