"""Whether a run could start, with all its obstacles at once."""

from collections.abc import Callable, Sequence
from pathlib import Path
from textwrap import indent

from eddylearn.experiments.check.request import Request, settings_of, sort_arguments
from eddylearn.experiments.outputs.check_measurements import describe_measurements
from eddylearn.forward.errors import InputError

Say = Callable[[str], object]


def _describe(files: Sequence[Path], obstacles: list[InputError], say: Say) -> None:
    for file in files:
        report = describe_measurements(file)
        say("\n".join([*report.lines, ""]))
        obstacles += report.obstacles


def _check_run(request: Request, case: Path | None, obstacles: list[InputError], say: Say) -> str:
    """The kind of run that was checked."""
    settings = settings_of(request, case, obstacles)
    from eddylearn.experiments.check.flows import check_flows  # which loads JAX

    files = request.files if settings["case"]["name"] == "openfoam" else []
    _describe([file for file in request.files if file not in files], obstacles, say)
    obstacles += check_flows(settings, files, say)
    return "a training" if "learner" in settings else f"a prediction with {settings['model']}"


def check(arguments: Sequence[str], say: Say) -> bool:
    """Solves nothing, writes nothing, and runs no code that the input names."""
    request = sort_arguments(arguments)
    obstacles = list(request.obstacles)
    if request.cases or request.overrides:
        cases: Sequence[Path | None] = request.cases or [None]
        kinds = [_check_run(request, case, obstacles, say) for case in cases]
        verdict = f"{kinds[0]} could start"
    else:
        _describe(request.files, obstacles, say)
        verdict = "the measurements can be read. Add a case's folder to try them against it"
    distinct = list(dict.fromkeys(map(str, obstacles)))
    for number, text in enumerate(distinct, 1):
        say(f"{number:>2}. {indent(text, '  ').lstrip()}\n")
    count = f"{len(distinct)} obstacle{'s' * (len(distinct) > 1)}"
    say(f"{count}: no run could start." if distinct else f"No obstacle: {verdict}.")
    return not distinct
