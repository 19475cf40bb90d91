"""Growth with cells, members, observations and weights. Each size runs as its own process."""

import sys
import time
from collections.abc import Callable, Iterable

import jax
import numpy as np
from reporting import run_process, show, target

import eddylearn
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.forward.cases.channels import hill_flow
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.observations.operators.probes import Prober
from eddylearn.forward.rans.memory import solver_bytes
from eddylearn.forward.rans.solver import Solver


def cells(size: int) -> float:
    """A cold solve of the hill under SST, with its compilation."""
    columns = round((size * 99 / 149) ** 0.5)
    flow = hill_flow(hill_mesh(1.0, columns, round(size / columns)), 1.0, "kOmegaSST")
    start = time.perf_counter()
    Solver(flow, 1e-5).solve_cold(Linear(), np.zeros(0))
    return time.perf_counter() - start


def _step(problem: eddylearn.Problem, members: int = 50) -> float:
    learner = eddylearn.IEnKS(members=members, spread=0.005, max_change=0.05, laplace=True)
    state = learner.step(problem, learner.init(problem, jax.random.key(0)))[0]
    start = time.perf_counter()
    learner.step(problem, state)
    return time.perf_counter() - start


def members(size: int) -> float:
    """An ienks step on the duct."""
    with eddylearn.open_problem() as problem:
        return _step(problem, size)


def observations(size: int) -> float:
    """An ienks step on the duct, with u_x probed at random points."""
    with eddylearn.open_problem() as problem:
        model = problem.forward
        sites = Prober(model.solver.flow.mesh).at_points(np.random.default_rng(0).random((size, 3)))
        model.observable = jax.device_put(sites.observe("Ux"))
        data = model.evaluate(problem.prior.mean[None] + 0.01).predictions[0]
        return _step(eddylearn.Problem(model, data, 1e-5, problem.prior))


def weights(size: int) -> float:
    """An ienks step on the duct."""
    with eddylearn.open_problem(network={69: "5x2", 184: "10x2", 1064: "10x10"}[size]) as problem:
        return _step(problem)


# Each with its sizes and the largest exponent allowed; linear growth gets 0.15 for timing noise.
SERIES: dict[str, tuple[Callable[[int], float], tuple[int, ...], float]] = {
    "cells": (cells, (12_500, 50_000, 200_000), 1.5),
    "members": (members, (50, 500), 1.15),
    "observations": (observations, (100_000, 1_000_000), 1.15),
    "weights": (weights, (69, 1064), 1.15),
}


def measure(names: Iterable[str] = SERIES) -> None:
    rows = []
    exponents = []
    for name in names:
        _, sizes, limit = SERIES[name]
        runs = [run_process([sys.executable, __file__, name, str(size)]) for size in sizes]
        points = np.array([(float(run.output.split()[-1]), run.gigabytes) for run in runs])
        estimates = [solver_bytes(size, reach=1) / 1e9 if name == "cells" else "" for size in sizes]
        rows += [
            (name, size, *point, guess)
            for size, point, guess in zip(sizes, points.tolist(), estimates, strict=True)
        ]
        target(name != "cells" or points[-1, 1] <= 12, "200,000 cells within 12 GB")
        slopes = np.log(points[-1] / points[0]) / np.log(sizes[-1] / sizes[0])
        exponents.append((name, *slopes.tolist()))
        target(slopes.max() <= limit, f"growth with {name}")
    show("Growth", ("in", "size", "s", "peak GB", "solver's estimate GB"), rows)
    show("Exponents of growth", ("in", "time", "memory"), exponents)


if __name__ == "__main__":
    enable_compilation_cache()
    print(SERIES[sys.argv[1]][0](int(sys.argv[2])))
