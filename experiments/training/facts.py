"""What `result.json` says of a training as a whole."""

import numpy as np
from jaxtyping import Float

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.outputs.solution import Solution
from eddylearn.experiments.setup.problem import stacked
from eddylearn.experiments.training.course import Course, best_step
from eddylearn.experiments.training.loop import Fit


def _predictions(
    solutions: dict[str, Solution], baseline: bool
) -> Float[np.ndarray, " observations"]:
    return np.concatenate(
        [
            s.part.model.observable(s.part.baseline_fields if baseline else s.fields)
            for s in solutions.values()
        ]
    )


def _passing_fault(settings: Settings, run: Fit) -> bool:
    """Whether another try may end otherwise. Our solver, in this process, repeats it"""
    elsewhere = settings["forward"]["name"] != "jax" or settings["executor"]["name"] != "local"
    if run.status == "diverged":
        return bool(run.crashes or elsewhere)
    return run.status == "stalled" and run.crashes > 0


def training_facts(
    settings: Settings, course: Course, run: Fit, solutions: dict[str, Solution]
) -> Record:
    setup = course.setup
    trained = {k: solutions[k] for k in course.schedule.training if k in solutions} or solutions
    problem = stacked(setup.flows, course.schedule, tuple(trained))
    facts = {
        "learner": settings["learner_name"],
        "status": run.status,
        "message": run.message,
        "passing_fault": _passing_fault(settings, run),
        "steps": len(run.history),
        "seed": settings["seed"],
        "n_weights": setup.closure.n_weights,
        "n_observations": len(problem.observations),
        "forward_solves": run.forward_solves,
        "linear_solves": run.linear_solves,
        "wall_time_s": run.wall_time_s,
        "misfit": problem.misfit(_predictions(trained, baseline=False)),
        "baseline_misfit": problem.misfit(_predictions(trained, baseline=True)),
        **course.solve_counts(),
    }
    if setup.start:
        facts["start_from"] = str(settings["start_from"])
    if step := best_step(run.history):
        facts |= {"best_step": step, "validation": run.history[step - 1]["validation"]}
    if unsolved := [label for label in course.reported if label not in solutions]:
        facts["unsolved_flows"] = unsolved
    if constants := setup.closure.constants(course.weights):
        facts["coefficients"] = {name: float(value) for name, value in constants.items()}
    return facts
