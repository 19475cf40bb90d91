"""Carry hill closures to hills of other shapes: `python benchmarks/hill_shapes.py RUN [RUN ...]`.

The hill's four other slopes are test flows, so choices about the closure are judged here instead,
on a coarse mesh. Needs the Closure Challenge's data.
"""

import argparse
from pathlib import Path

import numpy as np
from reporting import show

from eddylearn.experiments.outputs.scores import errors
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.experiments.studies.hill_shapes import VALIDATION_SHAPES, other_hill
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.errors import SolverError
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.observations.operators.observables import Stack
from eddylearn.forward.settings.case_hill import HillSettings

_BASELINE = Model(Linear(), np.zeros(0), np.zeros((0, 0)))


def _velocity_errors(case: Case, models: list[Model]) -> list[float | str]:
    baseline = case.solver.solve_cold(_BASELINE.closure, _BASELINE.weights)
    found: list[float | str] = []
    for model in models:
        try:
            fields = JaxModel(case.solver, model.closure, Stack(), baseline).fields(model.weights)
            found.append(100 * errors(case, fields)["velocity"])
        except SolverError:
            found.append("diverged")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN")
    runs = parser.parse_args().runs
    enable_compilation_cache()
    models = [_BASELINE, *map(load_model, runs)]
    rows = []
    for name, alpha in VALIDATION_SHAPES.items():
        case = other_hill(name, HillSettings(alpha=alpha, cells=(40, 60), tolerance=1e-4))
        rows.append((name, *_velocity_errors(case, models)))
    show("E(u), %", ("flow", "baseline", *map(str, runs)), rows)


if __name__ == "__main__":
    main()
