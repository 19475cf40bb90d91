"""A 50-member ensemble against simpleFoam, both from the converged mean to 1e-4 in U."""

import time
from pathlib import Path

import numpy as np
from reporting import show, target

from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.forward.cases import builtin
from eddylearn.forward.cases.case import Case
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.observations.measurements import combine
from eddylearn.forward.openfoam.read.case import read_cell_values
from eddylearn.forward.openfoam.run.coupling import Coupling, CouplingOptions
from eddylearn.forward.openfoam.write import case as case_writer
from eddylearn.forward.openfoam.write.files import write_file
from eddylearn.forward.support.threads import thread_count, thread_map

MEMBERS, ACCURACY, SPREAD = 50, 1e-4, 0.01
COEFFICIENTS = Linear(("Cmu", "C1", "C2", "sigmak", "sigmaEps"))
# The best of 0.9, 0.95, 0.98 and 0.99 for SIMPLEC's relaxation, and iterations that converge fully.
SIMPLEFOAM = {"duct": (0.95, 400), "hill": (0.98, 900)}
WRITE_EVERY, TIMED_MEMBERS = 20, 4
TOLERANCE = 2e-4  # ours, which also counts k and epsilon; the error in U is checked


def ours(
    case: Case, baseline: np.ndarray, mean: np.ndarray, members: np.ndarray
) -> tuple[float, float]:
    """Seconds, with the Jacobian and its factorisation, and the worst member's error."""
    solver, times = case.solver, []
    model = JaxModel(solver, COEFFICIENTS, combine(case.series)[0], baseline)
    converged_mean = {"weights": mean[None], "solutions": baseline[None]}
    model.restore(converged_mean)
    solver.tolerance = 5e-6
    exact = [model.fields(*pair).U for pair in zip(members, model.states(members), strict=True)]  # type: ignore[arg-type]
    solver.tolerance = TOLERANCE
    found = [model.fields(*pair).U for pair in zip(members, model.states(members), strict=True)]  # type: ignore[arg-type]
    for _ in range(3):
        model.restore(converged_mean)  # drops the factors
        start = time.perf_counter()
        solved = model.evaluate(members).ok.all()
        times.append(time.perf_counter() - start if solved else np.inf)
    return float(np.median(times)), max(map(relative_error, found, exact))


def theirs(case: Case, baseline: np.ndarray, members: np.ndarray) -> tuple[float, float]:
    """The mean iterations that these members need, and seconds an iteration with all cores busy."""
    (relaxation, iterations), flow = SIMPLEFOAM[case.name], case.solver.flow
    coupling = Coupling(case.solver, baseline, None, CouplingOptions())

    def run(
        folder: Path, start: np.ndarray, weights: np.ndarray | None, count: int, every: int
    ) -> float:
        coupling.restart.write(folder / "0", start)
        write_file(folder / "system" / "fvSolution", case_writer.simplec(relaxation))
        case_writer.write_model(
            folder, flow.transport, {} if weights is None else COEFFICIENTS.constants(weights)
        )
        case_writer.write_control(
            folder,
            count,
            every,
            {"writePrecision": 6} if every == count and weights is not None else {},
        )
        begun = time.perf_counter()
        if failure := coupling.runner.run(folder, 3600):
            raise RuntimeError(failure.reason)
        return time.perf_counter() - begun

    with coupling.member_folder() as folder:
        run(folder, coupling.first, None, iterations // 3, iterations // 3)
        mean = coupling.restart.read(folder / str(iterations // 3))

    def needed(weights: np.ndarray) -> int:
        with coupling.member_folder() as folder:
            run(folder, mean, weights, iterations, WRITE_EVERY)
            times = range(WRITE_EVERY, iterations + 1, WRITE_EVERY)
            velocity = [read_cell_values(folder / f"{t}/U", flow.mesh.n_cells, (3,)) for t in times]
        return next(
            t
            for t, U in zip(times, velocity, strict=True)
            if relative_error(U, velocity[-1]) < ACCURACY
        )

    def pace(weights: np.ndarray) -> float:
        with coupling.member_folder() as folder:
            return run(folder, mean, weights, 200, 200) / 200

    return float(np.mean(thread_map(needed, members))), float(
        np.mean(thread_map(pace, members[: thread_count()]))
    )


def measure() -> None:
    rows = []
    for case in (builtin.duct(), builtin.hill(truth="dns")):
        baseline = case.solver.solve_cold(Linear(), np.zeros(0))
        mean = np.array(
            [getattr(case.solver.system.transport, name) for name in COEFFICIENTS.calibrated]
        )
        draws = np.random.default_rng(0).normal(size=(MEMBERS, len(mean)))
        members = mean * (1 + SPREAD * (draws - draws.mean(axis=0)))
        seconds, error = ours(case, baseline, mean, members)
        iterations, pace = theirs(case, baseline, members[:TIMED_MEMBERS])
        total = iterations * pace * MEMBERS / thread_count()
        rows.append((case.name, seconds, error, 1000 * pace, iterations, total, total / seconds))
        target(
            total / seconds >= 50 and error < ACCURACY, f"50 times simpleFoam on the {case.name}"
        )
    header = (
        "flow",
        "ours s",
        "our worst error",
        "simpleFoam ms an iteration",
        "iterations",
        "simpleFoam s",
        "ratio",
    )
    show("An ensemble of 50", header, rows)
