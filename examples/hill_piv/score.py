"""The velocity error of a run at the stations that it saw, and at those that it did not.

python examples/hill_piv/score.py CASE RUN
"""

import sys
from pathlib import Path

import numpy as np
from jaxtyping import Float

import eddylearn
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.rans.equations.fields import Fields


def velocity_error(case: Case, cells: Float[np.ndarray, "cells 3"]) -> float:
    """|U - U_PIV| / |U_PIV| over all the case's points and both components."""
    velocity = np.zeros((case.solver.system.grid.n_nodes, 3))  # which it is on the walls
    velocity[: len(cells)] = cells
    fields = Fields(velocity, *np.zeros((5, 0)))
    predicted = np.concatenate([series.observable(fields) for series in case.series])
    measured = np.concatenate([series.values for series in case.series])
    return float(np.linalg.norm(predicted - measured) / np.linalg.norm(measured))


def main(folder: str, run: str) -> None:
    learned = eddylearn.Run(Path(run)).fields["U"]
    for stations in ("train", "held_out"):
        case = user_case(path=folder, observations=Path(__file__).with_name(f"{stations}.yaml"))
        stored = case.solver.flow.start
        assert stored is not None, "the case has no stored solution"
        before = velocity_error(case, stored["U"])
        after = velocity_error(case, learned)
        print(
            f"{stations}: SST {before:.1%}, learned {after:.1%}, a cut of {1 - after / before:.0%}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
