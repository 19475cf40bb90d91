"""Ensembles of 50 from the default trainings against simpleFoam with the same networks compiled in.

Both start from the converged mean, and bring the error in U below a twentieth of the members'
distance from it. `python benchmarks/ensemble.py` does the long, untimed part ahead, and resumes.
"""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import jax
import numpy as np
import platformdirs
from reporting import show, target
from simple_foam import SimpleFoam, Tuned, Velocity, tune

import eddylearn
from eddylearn.experiments.config.settings import compose_settings
from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.experiments.setup.learner_choice import build_learner
from eddylearn.forward.interface import Members, Weights
from eddylearn.forward.models.flow_model import Solved
from eddylearn.forward.models.jax_model import JaxModel
from eddylearn.forward.openfoam.run.native import NativeCoupling
from eddylearn.forward.openfoam.run.runner import Runner
from eddylearn.forward.openfoam.write.native.library import LIBRARY_ENTRY
from eddylearn.forward.rans.discrete import State
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings
from eddylearn.forward.support.threads import thread_count, thread_map

MEMBERS = 50
ACCURACY = 0.05  # of the spread
STEPS = ("first", "middle", "last")
FLOWS = {"duct": ["case=duct"], "hill": ["case=hill", "case.truth=dns"]}
RELAXATIONS = {"duct": (0.95,), "hill": (0.98, 0.95)}  # the first that does not diverge
WRITE_EVERY = 10
LIMIT = 800
WORK = platformdirs.user_cache_path("eddylearn") / "benchmarks" / "ensemble"


def record_training(problem: eddylearn.Problem, name: str) -> None:
    """The mean, its flow and 50 members from the Gaussian of three of the training's ensembles."""
    settings = compose_settings("train", FLOWS[name])
    learner = build_learner(settings["learner"])
    state = learner.init(problem, jax.random.key(settings["seed"]))
    samples = []
    for _ in range(settings["steps"]):
        samples.append((state.sample, problem.forward.state(state.sample.centre)))
        state, info = learner.step(problem, state)
        if info.status:
            break
    for step, index in zip(STEPS, (0, len(samples) // 2, -1), strict=True):
        sample, solution = samples[index]
        members = sample.members
        if len(members) != MEMBERS:
            mixing = np.random.default_rng(0).normal(size=(MEMBERS, len(members)))
            members = mixing @ (members - sample.centre) / np.sqrt(len(members) - 1)
        members = members - members.mean(axis=0) + sample.centre
        np.savez(WORK / f"{name}_{step}.npz", members=members, solution=solution)


def stored(name: str, step: str) -> tuple[Members, State]:
    with np.load(WORK / f"{name}_{step}.npz") as arrays:
        return arrays["members"], arrays["solution"]


def velocities(
    model: JaxModel, members: Members, solution: State, tolerance: float
) -> list[Velocity | None]:
    model.restore({"weights": members.mean(axis=0)[None], "solutions": solution[None]})
    model.solver.tolerance = tolerance
    unpack = model.system.unpack
    return [unpack(s)["U"] if isinstance(s, np.ndarray) else None for s in model.states(members)]


@contextmanager
def simple_foam(coupling: NativeCoupling) -> Iterator[SimpleFoam]:
    with coupling.member_folder() as case:
        n_cells = coupling.solver.flow.mesh.n_cells
        yield SimpleFoam(coupling.runner, case, n_cells, {"libs": (LIBRARY_ENTRY,)})


def count_iterations(model: JaxModel, name: str, step: str) -> dict[str, float]:
    """For the member whose distance from the mean is the median."""
    members, solution = stored(name, step)
    exact = velocities(model, members, solution, 1e-8)
    centre = model.system.unpack(solution)["U"]
    distances = [np.inf if U is None else relative_error(U, centre) for U in exact]
    typical = int(np.argsort(distances)[MEMBERS // 2])
    np.save(WORK / f"{name}_{step}_U.npy", [centre * np.nan if U is None else U for U in exact])
    options = OpenFoamSettings(coupling="native", relaxation=1.0)
    coupling = NativeCoupling(model.solver, solution, None, options)

    def converge(foam: SimpleFoam, weights: Weights, start: Solved) -> tuple[Tuned, Solved]:
        coupling.prepare(foam.case, model.closure, weights, start, settle=False)
        for relaxation in RELAXATIONS[name]:
            if best := tune(foam, [relaxation], LIMIT, WRITE_EVERY, ACCURACY * distances[typical]):
                last = max(foam.case.glob("[1-9]*"), key=lambda folder: int(folder.name))
                return best, coupling.restart.read(last)
        raise RuntimeError(f"simpleFoam diverges on the {name}'s {step} step")

    with closing(coupling.runner), simple_foam(coupling) as foam:
        mean = converge(foam, members.mean(axis=0), coupling.first)[1]
        best = converge(foam, members[typical], mean)[0]
        shutil.rmtree(WORK / f"{name}_{step}", ignore_errors=True)
        foam.reset(best.relaxation)
        shutil.copytree(foam.case, WORK / f"{name}_{step}")
    return {"spread": distances[typical], "iterations": best.iterations, "settled": best.settled}


def prepare(problem: eddylearn.Problem, name: str) -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    if not (WORK / f"{name}_last.npz").exists():
        record_training(problem, name)
    for step in STEPS:
        if not (file := WORK / f"{name}_{step}.json").exists():
            file.write_text(json.dumps(count_iterations(problem.forward, name, step)))
            print(name, step, file.read_text(), flush=True)


def ours(model: JaxModel, name: str, step: str, accuracy: float) -> tuple[float, float, int]:
    """Seconds, with the Jacobian and its factors, the worst error, and the members that failed."""
    members, solution = stored(name, step)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        found = velocities(model, members, solution, 2 * accuracy)  # the true error is checked
        times.append(time.perf_counter() - start)
    exact = np.load(WORK / f"{name}_{step}_U.npy")
    errors = [
        relative_error(*pair) for pair in zip(found, exact, strict=True) if pair[0] is not None
    ]
    return float(np.median(times)), float(np.nanmax(errors)), MEMBERS - len(errors)


def seconds_a_member(case: Path, iterations: int) -> float:
    """With a member on every core."""

    def one(_: int) -> float:
        with closing(Runner()) as runner:
            foam = SimpleFoam(runner, runner.root / "case", 0, {"libs": (LIBRARY_ENTRY,)})
            shutil.copytree(case, foam.case)
            return foam.seconds(0, iterations, min(iterations, 60))

    return float(np.mean(thread_map(one, range(thread_count()))))


def measure() -> None:
    rows = []
    for name, overrides in FLOWS.items():
        with eddylearn.open_problem(*overrides) as problem:
            prepare(problem, name)
            for step in STEPS:
                counts = json.loads((WORK / f"{name}_{step}.json").read_text())
                accuracy = ACCURACY * counts["spread"]
                seconds, error, failed = ours(problem.forward, name, step, accuracy)
                each = seconds_a_member(WORK / f"{name}_{step}", counts["iterations"])
                theirs = each * MEMBERS / thread_count()
                iterations = f"{'' if counts['settled'] else '> '}{counts['iterations']}"
                ratio = theirs / seconds
                rows.append(
                    (
                        name,
                        step,
                        counts["spread"],
                        seconds,
                        error,
                        failed,
                        iterations,
                        theirs,
                        ratio,
                    )
                )
                target(error < accuracy and not failed, f"every member of the {name}'s {step} step")
                target(step != "middle" or ratio >= 120, f"120 times simpleFoam on the {name}")
    header = ("flow", "step", "spread in U", "ours s", "worst error", "failed")
    show("An ensemble of 50", (*header, "iterations", "simpleFoam s", "ratio"), rows)


if __name__ == "__main__":
    for flow, arguments in FLOWS.items():
        with eddylearn.open_problem(*arguments) as posed:
            prepare(posed, flow)
