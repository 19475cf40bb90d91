"""Each of the paper's claims, with our figure and whether that bears it out.

A figure of the paper is reproduced if ours is at most a tenth larger. Each claim is judged on
the first seed, with the paper's settings and with ours.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eddylearn.experiments.outputs.run_folder import Run
from eddylearn.experiments.studies.tables.contents import (
    DUCT_TARGET,
    NONE,
    TABLES,
    Row,
    Table,
    verdict,
)
from eddylearn.experiments.studies.tables.plan import TRAINING_SLOPE, Plan

_MARGIN = 1.1  # on an error
_SPREAD = 1.25  # on a ratio of largest to smallest

Finding = tuple[str, bool]


class _NotRun(Exception):
    """The plan leaves out a run that a claim needs."""


@dataclass(frozen=True)
class _Runs:
    """Those of one setting."""

    plan: Plan
    setting: str

    def first(self, flow: str, learner: str) -> Run:
        planned = self.plan.learners(flow, self.setting)
        if self.setting not in self.plan.settings(flow) or learner not in planned:
            raise _NotRun
        return self.plan.training(flow, self.setting, learner).runs[0]

    def cuts(self, learner: str) -> dict[float, float]:
        """In E(u) on each other slope; minus infinity where the flow could not be solved."""
        self.first("hill", learner)
        runs = {s: self.plan.on_slope((self.setting, learner), s)[0] for s in self.plan.slopes}
        return {
            slope: 1 - _error(run) / run.result["baseline_errors"]["velocity"]
            for slope, run in runs.items()
        }


def _error(run: Run, name: str = "velocity") -> float:
    result = run.result
    return np.inf if result["status"] == "diverged" else result["errors"][name]


def _percent(*fractions: float) -> str:
    return ", ".join(f"{100 * f:.3g}%" if np.isfinite(f) else "diverged" for f in fractions)


def _reaches(run: Run, velocity: float, stress: float) -> Finding:
    ours = _error(run), _error(run, "stress")
    return _percent(*ours), ours[0] <= _MARGIN * velocity and ours[1] <= _MARGIN * stress


def _more_accurate(runs: _Runs, flow: str, rival: str, name: str) -> Finding:
    theirs, ours = (_error(runs.first(flow, learner), name) for learner in (rival, "ienks"))
    return f"{_percent(theirs)} against {_percent(ours)}", theirs < ours


def _faster(runs: _Runs) -> Finding:
    def seconds(learner: str) -> float:
        history = runs.first("duct", learner).history
        reached = (r["wall_time_s"] for r in history if r["errors"]["velocity"] < DUCT_TARGET)
        return next(reached, np.inf)

    ours = seconds("ienks")
    theirs = seconds("adjoint")
    times = ("never" if np.isinf(time) else f"{time:.0f} s" for time in (ours, theirs))
    return " against ".join(times), ours < theirs


def _ends_as(run: Run, *verdicts: str) -> Finding:
    return _percent(_error(run)), verdict(run.result) in verdicts


def _insensitive(runs: _Runs, flow: str, ratio: float) -> Finding:
    """Over the paper's three networks, within the margin of the paper's own ratio."""
    own = runs.first(flow, "ienks")
    networks = runs.plan.architectures(flow, runs.setting).runs
    errors = [_error(run) for run in [*networks, own][:3]]
    if len(errors) < 3:
        raise _NotRun
    text = f"{_percent(min(errors))} to {_percent(max(errors))}"
    return text, max(errors) <= _SPREAD * ratio * min(errors)


def _cuts_text(cuts: dict[float, float]) -> str:
    return "cuts of " + _percent(*np.round(list(cuts.values()), 2))


def _improves_every_slope(runs: _Runs) -> Finding:
    cuts = runs.cuts("ienks")
    return _cuts_text(cuts), min(cuts.values()) >= 0.05


def _direct_transfers_poorly(runs: _Runs) -> Finding:
    cuts = runs.cuts("direct")
    return _cuts_text(cuts), min(cuts.values()) < 0


def _nearly_constant(runs: _Runs) -> Finding:
    low, high = np.percentile(runs.first("hill", "ienks").fields["g"][:, 0], [5, 95])
    return f"{low:.3f} to {high:.3f} in 90% of the cells", low >= _SPREAD * high


def _theta_falls(runs: _Runs) -> Finding:
    slopes = sorted((TRAINING_SLOPE, *runs.plan.slopes))
    largest = [runs.plan.on_slope(None, slope)[0].result["truth_max_theta1"] for slope in slopes]
    return ", ".join(f"{value:.0f}" for value in largest), all(a > b for a, b in pairwise(largest))


_CLAIMS: dict[str, Callable[[_Runs], Finding]] = {
    "Duct: the ensemble method reaches E(u) 0.47% and E(tau) 5.8%": lambda runs: _reaches(
        runs.first("duct", "ienks"), 0.0047, 0.058
    ),
    "Duct: the adjoint has the lower E(u), 0.1% against 0.47%": lambda runs: _more_accurate(
        runs, "duct", "adjoint", "velocity"
    ),
    "Duct: the ensemble method reaches 0.5% sooner than the adjoint, 0.6 h against 32 h": _faster,
    "Duct: the ensemble gradient fails to learn it": lambda runs: _ends_as(
        runs.first("duct", "ensemble_gradient"), "poor", "diverged"
    ),
    "Duct: the architecture matters little, E(u) 0.47% to 0.91%": lambda runs: _insensitive(
        runs, "duct", 0.91 / 0.47
    ),
    "Duct: 50 cells are enough for 2.0% and 9.4%": lambda runs: _reaches(
        runs.plan.sparse(runs.setting).runs[0], 0.02, 0.094
    ),
    "Hill: the ensemble method reaches 6.4% and 44%": lambda runs: _reaches(
        runs.first("hill", "ienks"), 0.064, 0.44
    ),
    "Hill: direct learning reaches 6.6% and 40%": lambda runs: _reaches(
        runs.first("hill", "direct"), 0.066, 0.4
    ),
    "Hill: direct learning has the lower E(tau), 40% against 44%": lambda runs: _more_accurate(
        runs, "hill", "direct", "stress"
    ),
    "Hill: the adjoint diverges": lambda runs: _ends_as(runs.first("hill", "adjoint"), "diverged"),
    "Hill: the ensemble gradient diverges": lambda runs: _ends_as(
        runs.first("hill", "ensemble_gradient"), "diverged"
    ),
    "Hill: the architecture matters little, E(u) 6.4% to 6.6%": lambda runs: _insensitive(
        runs, "hill", 6.6 / 6.4
    ),
    "Hill: the learned g1 is almost constant, at -0.098": _nearly_constant,
    "Slopes: the ensemble method's closure improves all four": _improves_every_slope,
    "Slopes: direct learning's closure diverges, or does harm, on some": _direct_transfers_poorly,
    "Slopes: the largest theta1 falls as alpha grows, from 161 to 69": _theta_falls,
}


def _judged(claim: Callable[[_Runs], Finding], runs: _Runs) -> Row:
    try:
        figure, holds = claim(runs)
    except _NotRun:
        return NONE, "not run"
    return figure, "yes" if holds else "no"


def claims_table(plan: Plan) -> Table:
    settings = plan.chosen[::-1]

    def rows() -> Iterator[Row]:
        for text, claim in _CLAIMS.items():
            yield text, *(cell for s in settings for cell in _judged(claim, _Runs(plan, s)))

    header = ("the paper's claim", *(c for s in settings for c in (s, f"{s}: reproduced")))
    sweeps = [sweep for table in TABLES.values() for sweep in table(plan).sweeps]
    return Table("The paper's claims", header, sweeps, rows)
