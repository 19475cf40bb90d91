"""The search: as many trials for each learner, on one problem, from one seed, by one score."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eddylearn.experiments.config.settings import Settings, compose_settings
from eddylearn.experiments.config.tuning import Row
from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.setup.learner_choice import build_learner
from eddylearn.experiments.setup.problem import assemble
from eddylearn.experiments.training.loop import fit
from eddylearn.forward.cases.case import Case
from eddylearn.forward.errors import SolverError
from eddylearn.forward.support.archive import write_text

SEED = 1000  # no reported run has it

Values = dict[str, object]


def _grid(**levels: Sequence[object]) -> list[Values]:
    return [dict(zip(levels, chosen, strict=True)) for chosen in product(*levels.values())]


def _scattered(sizes: Sequence[float], **levels: Sequence[object]) -> list[Values]:
    """`spread` and `jitter` set one thing, the members' distance, and so move together."""
    return [{"spread": size, "jitter": size, **rest} for size in sizes for rest in _grid(**levels)]


def candidates(flow: str, learner: str) -> list[Values]:
    """Six for every learner: the two settings that matter most to it, at three and two levels."""
    duct = flow == "duct"
    return {
        "ienks": _grid(shrink=(0.1, 0.2, 0.4), max_change=(0.3, 0.6)),
        "eki": _scattered(
            (0.0007, 0.002, 0.006) if duct else (0.02, 0.04, 0.08), inflation=(0.7, 1)
        ),
        "ensemble_gradient": _grid(max_change=(0.15, 0.3, 0.6), spread=(0.001, 0.01)),
        "adjoint": [
            *_grid(optimiser=("lbfgs",), max_change=(0.15, 0.3, 0.6), learning_rate=(0.01,)),
            *_grid(optimiser=("adam",), max_change=(0.6,), learning_rate=(0.003, 0.01, 0.03)),
        ],
        "direct": _grid(penalty=(0, 0.1, 10) if duct else (1, 10, 40), learning_rate=(0.001, 0.01)),
        "gauss_newton": _grid(max_change=(0.15, 0.3, 0.6), damped=("weights", "closure")),
    }[learner]


class Trial(NamedTuple):
    """`velocity` and `stress` are the errors as shares of the baseline's; None if it diverged."""

    values: Values
    velocity: float | None
    stress: float | None
    solver_work: int

    @property
    def score(self) -> float:
        """The velocity alone: the stress of a coarse mesh would reward learning less.

        It has the three digits that are shown, so that round-off does not decide a tie.
        """
        return np.inf if self.velocity is None else float(f"{self.velocity:.3g}")


def settings_of(row: Row) -> Settings:
    choices = [f"case={row.case}", f"learner={row.learner}", f"seed={SEED}"]
    return compose_settings("train", [*choices, *row.overrides()])


def _attempt(case: Case, settings: Settings, values: Values) -> Trial:
    with ExitStack() as resources:
        setup = assemble(settings, {case.name: case}, resources)
        learner = build_learner(settings["learner"])
        run = fit(setup.problem, learner, steps=settings["steps"], seed=SEED)
        failed = Trial(values, None, None, run.forward_solves + run.linear_solves)
        if run.status == "diverged":
            return failed
        part = setup.parts[case.name]
        try:
            found = errors(case, part.model.fields(run.weights))
        except SolverError:
            return failed
        baseline = errors(case, part.baseline_fields)
    velocity, stress = (found[name] / baseline[name] for name in ("velocity", "stress"))
    return failed._replace(velocity=velocity, stress=stress)


def _file(folder: Path, settings: Mapping[str, object]) -> Path:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()
    return folder / f"{digest[:16]}.json"


def trials(case: Case, row: Row, folder: Path) -> Iterator[Trial]:
    """Each is kept in `folder` under its settings, and not run again."""
    folder.mkdir(parents=True, exist_ok=True)
    for values in candidates(row.case, row.learner):
        settings = settings_of(row.with_values(values))
        path = _file(folder, settings)
        if not path.exists():
            write_text(path, json.dumps(_attempt(case, settings, values)._asdict()))
        yield Trial(**json.loads(path.read_text()))
