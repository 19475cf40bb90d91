"""A flow's observations beside their predictions, fitted and held out, and what that shows."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Bool, Int

from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.forward.interface import Prediction
from eddylearn.forward.observations.measurements import Series, combine
from eddylearn.forward.support.archive import write_text

FILE_NAME = "held_out.csv"
METHODS = {
    "linearised": "estimated from the sensitivities of the final fit; hold_out=refit checks it",
    "refit": "by training again without it",
    "not trained on": "the whole flow has the role validation, and only chose the step to keep",
    "not fitted": "this learner fits no observations, but it saw the true stress at all of them",
}
_LEAST_CUT = 0.05  # of the baseline's error, below which a closure has not helped

Mask = Bool[np.ndarray, " observations"]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """
    Attributes:
        method: a key of METHODS.
        kind: what is held out together: a `station`, a `probe`, a `region` or the `flow`.
        groups: each observation's index into `names`; negative if it is never held out.
    """

    method: str
    series: tuple[Series, ...]
    kind: str
    names: tuple[str, ...]
    groups: Int[np.ndarray, " observations"]
    baseline: Prediction
    fitted: Prediction
    predicted: Prediction

    def by_series(self) -> Iterator[tuple[Series, slice]]:
        start = 0
        for series in self.series:
            yield series, slice(start, start + len(series.values))
            start += len(series.values)

    def _errors(self, among: Mask) -> dict[str, float]:
        """Relative to the observations, each in units of its uncertainty."""
        _, values, noise = combine(self.series)
        size = np.linalg.norm((values / noise.deviations)[among]) or np.sqrt(among.sum())
        versions = {"baseline": self.baseline, "held_out": self.predicted, "fitted": self.fitted}
        return {
            name: float(np.linalg.norm(((version - values) / noise.deviations)[among]) / size)
            for name, version in versions.items()
        }

    def summary(self) -> Record:
        placed = self.groups >= 0
        overall = self._errors(placed)
        quantities = np.concatenate([[s.quantity] * len(s.values) for s in self.series])
        return {
            "method": self.method,
            "by": self.kind,
            **overall,
            "helped": overall["held_out"] < (1 - _LEAST_CUT) * overall["baseline"],
            "groups": [
                {"name": name, **self._errors(self.groups == index)}
                for index, name in enumerate(self.names)
            ],
            "quantities": {
                str(name): self._errors(placed & (quantities == name))
                for name in dict.fromkeys(quantities[placed])
            },
        }

    def write(self, folder: Path) -> None:
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        columns = ("observed", "uncertainty", "baseline", "held_out", "fitted")
        writer.writerow(("quantity", self.kind, "x", "y", "z", *columns))
        for series, span in self.by_series():
            if series.points is None:
                continue
            versions = self.baseline[span], self.predicted[span], self.fitted[span]
            rows = np.column_stack(
                [series.points, series.values, series.noise.deviations, *versions]
            )
            for group, row in zip(self.groups[span], rows, strict=True):
                writer.writerow((series.quantity, group + 1, *(f"{value:.8g}" for value in row)))
        write_text(folder / FILE_NAME, buffer.getvalue())


def verdict(validation: Record) -> str:
    """One plain sentence about a flow's `hold_out` in `result.json`."""
    if "held_out" not in validation:
        return f"Not validated: {validation['reason']}. The errors at the data are in-sample."
    held_out, baseline = (f"{100 * validation[name]:.3g}%" for name in ("held_out", "baseline"))
    opening = "The closure has helped" if validation["helped"] else "The closure has NOT helped"
    return (
        f"{opening}: on a held-out {validation['by']} the error is {held_out}, "
        f"against the baseline's {baseline} ({validation['method']})."
    )
