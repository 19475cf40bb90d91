"""Say what is read from cases and measurements, and all that would stop a run."""

from collections.abc import Sequence

USAGE = "[CASE ...] [FILE ...] [KEY=VALUE ...]"
_HELP = f"""\
usage: eddylearn check {USAGE}

{__doc__}
Nothing is solved or written. The exit code is 0 only if a run could start.

  CASE       the folder of an OpenFOAM case, or of a run whose model is to be used
  FILE       a table of measurements, or a YAML file of observations
  KEY=VALUE  any setting of train or predict, such as case.transport=kOmegaSST

With model= the run is a prediction. With measurements or a setting of train it is a training.
Otherwise it is a prediction with model=baseline."""


def run(arguments: Sequence[str]) -> int:
    if not arguments or {"-h", "--help"} & set(arguments):
        print(_HELP)
        return 0 if arguments else 2
    from eddylearn.experiments.check.runs import check

    return 0 if check(arguments, print) else 2
