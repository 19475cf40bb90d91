"""The 95% bands: the uncertainty of the weights, and the error of the closure's form.

The second is a field of known shape. Its size is the least that puts 95% of the held-out
observations inside the band, so no truth but the observations has a part in it.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.outputs.held_out import HeldOut
from eddylearn.experiments.outputs.run_folder import RESULT, Run
from eddylearn.forward.observations.operators.probes import QUANTITIES
from eddylearn.forward.rans.equations.fields import Fields

Z_95 = 1.96
_LEVEL = 0.95
_FLOOR = 0.5  # of the r.m.s. change from the baseline

# For `U` and, if stresses were observed, `tau`: each component's factor on the shape.
Discrepancy = Mapping[str, Sequence[float]]


class Spread(NamedTuple):
    """Standard deviations on the nodes, from an ensemble of `members` and any `discrepancy`."""

    U: Float[np.ndarray, "nodes 3"]
    tau: Float[np.ndarray, "nodes 6"]
    members: int
    discrepancy: Discrepancy | None = None


def _shapes(fields: Fields, baseline: Fields) -> dict[str, Float[np.ndarray, "nodes _"]]:
    """A closure errs most where it has changed the flow most, and somewhat everywhere.

    What it cannot change, such as the velocity on a wall, stays certain.
    """
    shapes = {}
    for name in ("U", "tau"):
        change = getattr(fields, name) - getattr(baseline, name)
        floor = _FLOOR * np.sqrt(np.mean(change**2, axis=0))
        shapes[name] = np.hypot(change, floor) * (change != 0)
    return shapes


def _conformal(scores: Float[np.ndarray, " observations"]) -> float:
    """The score that a new one stays below with the chance _LEVEL; the largest, if they are few."""
    rank = int(np.ceil(_LEVEL * (len(scores) + 1)))
    return float(np.sort(scores)[min(rank, len(scores)) - 1])


def calibrate(spread: Spread, fields: Fields, baseline: Fields, held_out: HeldOut) -> Discrepancy:
    """A component that was not observed takes the largest factor of its field."""
    shapes = _shapes(fields, baseline)
    scores: dict[str, list[float]] = {}
    for series, span in held_out.by_series():
        component = QUANTITIES.get(series.quantity)
        if component is None or component.field not in shapes or series.points is None:
            continue
        name = component.field
        shape, deviation = (
            np.abs(series.observable(fields._replace(**{name: values})))
            for values in (shapes[name], getattr(spread, name))
        )
        errors = (held_out.predicted[span] - series.values) / Z_95
        unexplained = np.sqrt(np.maximum(errors**2 - deviation**2, 0.0))
        scores.setdefault(series.quantity, []).extend(unexplained[shape > 0] / shape[shape > 0])
    factors = {QUANTITIES[q][:2]: _conformal(np.array(own)) for q, own in scores.items() if own}
    largest = {
        name: max(factor for (field, _), factor in factors.items() if field == name)
        for name, _ in factors
    }
    return {
        name: [factors.get((name, column), other) for column in range(shapes[name].shape[1])]
        for name, other in largest.items()
    }


def widened(spread: Spread, fields: Fields, baseline: Fields, discrepancy: Discrepancy) -> Spread:
    shapes = _shapes(fields, baseline)
    wider = {
        name: np.hypot(getattr(spread, name), shapes[name] * factors)
        for name, factors in discrepancy.items()
    }
    return spread._replace(discrepancy=discrepancy or None, **wider)


def stored_discrepancy(model: Path) -> Discrepancy:
    """That of the training whose folder or file `model` is; empty if it has none."""
    run = Run(model.parent if model.is_file() else model)
    return run.result.get("discrepancy", {}) if (run.folder / RESULT).is_file() else {}
