"""The share of E(u) that lies at the wall of the hill DNS: `python benchmarks/hill_wall.py RUN`.

The data set was interpolated to a RANS mesh, and its wall shear at the crest is too low.
"""

import argparse

import numpy as np
from jaxtyping import Float
from reporting import show

from eddylearn import Run
from eddylearn.forward.cases.builtin import hill

LAYER = 0.05  # hill heights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Run, metavar="RUN")
    runs = parser.parse_args().runs
    case = hill(truth="dns")
    assert case.truth is not None
    assert case.truth.U is not None
    truth = case.truth.U
    flow = case.solver.flow
    distance = np.asarray(case.solver.system.grid.wall_gap)
    x, y = flow.mesh.centres[:, :2].T
    crest = (distance < LAYER) & (y < 1.5) & ((x < 1) | (x > 8))
    wall = flow.mesh.owner[flow.mesh.patch("bottomWall").faces]

    def row(name: str, velocity: Float[np.ndarray, "cells 3"]) -> tuple[object, ...]:
        friction = 2 * flow.viscosity * np.linalg.norm(velocity[wall], axis=1) / distance[wall]
        parts = (velocity - truth)[crest], (velocity - truth)[~crest]
        shares = (100 * np.linalg.norm(part) / np.linalg.norm(truth) for part in parts)
        return name, friction.max(), *shares

    rows = [row("DNS", truth), *(row(str(run.folder), run.fields["U"]) for run in runs)]
    title = f"The crest's wall layer, {crest.mean():.1%} of the cells"
    show(title, ("flow", "largest Cf", "E(u) % from the layer", "from the rest"), rows)


if __name__ == "__main__":
    main()
