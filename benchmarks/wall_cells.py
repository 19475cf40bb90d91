"""How a closure's skin friction in attached flow depends on the height of the wall's cells.

`python benchmarks/wall_cells.py [MODEL]`, where MODEL is a run's folder or, by default, `general`.
"""

import sys
from functools import partial

import numpy as np
from reporting import show

from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.forward.cases.attached import channel, plate
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.interface import Failure
from eddylearn.forward.models.jax_model import JaxModel

RESOLVED = {
    "channel, Re_tau = 550": partial(channel, re_tau=550),
    "channel, Re_tau = 2,000": partial(channel, re_tau=2000),
    "flat plate, Re = 10 million": plate,
}
MODELLED = {"channel, Re_tau = 5,000": partial(channel, re_tau=5000, walls="modelled")}
STUDIES = (
    ("Resolved walls", RESOLVED, (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)),
    ("Wall functions", MODELLED, (15.0, 25.0, 40.0, 80.0, 150.0)),
)


def change_in_friction(model: Model, case: Case) -> str:
    """In %, of the mean over the observed faces, from the baseline's on the same mesh."""
    friction = case.series[-1]
    baseline = case.solver.solve_cold(Linear(), np.zeros(0))
    flow = JaxModel(case.solver, model.closure, friction.observable, baseline)
    anchor = flow.settle(model.weights)
    found = anchor if isinstance(anchor, Failure) else flow.predict(*anchor)
    if isinstance(found, Failure):
        return found.reason
    return f"{100 * (found.mean() / friction.values.mean() - 1):+.1f}"


def measure(name: str = "general") -> None:
    enable_compilation_cache()
    model = load_model(name)
    for title, flows, heights in STUDIES:
        rows = [
            (label, *(change_in_friction(model, flow(wall_y_plus=y_plus)) for y_plus in heights))
            for label, flow in flows.items()
        ]
        show(f"{title}: change in friction, %", ("y+", *(f"{y:g}" for y in heights)), rows)


if __name__ == "__main__":
    measure(*sys.argv[1:2])
