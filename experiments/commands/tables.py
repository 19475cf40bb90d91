"""Regenerate the paper's comparisons."""

from collections.abc import Sequence

USAGE = "[--table NAME] [--quick]"


def run(arguments: Sequence[str]) -> None:
    from eddylearn.experiments.studies.tables.command import run_tables

    run_tables(arguments)
