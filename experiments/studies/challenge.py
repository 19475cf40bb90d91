"""A closure's predictions for a split of the Closure Challenge, and their scores."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from jaxtyping import Int
from scipy.spatial import KDTree

from eddylearn.experiments.outputs.console import Printer
from eddylearn.experiments.outputs.run_folder import Record
from eddylearn.experiments.setup.closure import require_constants
from eddylearn.experiments.setup.forward_model import build_part
from eddylearn.experiments.setup.runtime import begin_run
from eddylearn.experiments.training.prediction import named_model
from eddylearn.forward.cases import challenge, data
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.challenge import Velocities
from eddylearn.forward.closure.storage import Model
from eddylearn.forward.errors import InputError, SolverError, require_choice
from eddylearn.forward.joint import across_flows
from eddylearn.forward.rans.finite_volume.grid import varying_axes
from eddylearn.forward.support.archive import replacing, write_text
from eddylearn.forward.support.progress import listening, stage

SCORES = "scores.json"
FORMAT_VERSION = 1


class Scored(NamedTuple):
    model: float
    baseline: float


def _scorer() -> ModuleType:
    try:
        import closure_challenge
    except ImportError:
        raise InputError(
            "The test split's points and scorer are missing.",
            "the package closure-challenge",
            "none",
            "pip install 'eddylearn[challenge]'",
        ) from None
    return closure_challenge


def _cells(case: Case) -> Int[np.ndarray, " points"]:
    """The Challenge names the test split's cells by their centres. We draw the others."""
    mesh = case.solver.flow.mesh
    if case.truth:
        return challenge.sampled_cells(mesh.n_cells)
    axes = list(varying_axes(mesh))
    points = np.asarray(_scorer().evaluation_points(case.name))
    return KDTree(mesh.centres[:, axes]).query(points[:, axes])[1]


def _score(case: Case, cells: Int[np.ndarray, " points"], velocity: Velocities) -> float:
    if case.truth and case.truth.U is not None:
        return challenge.score(velocity, case.truth.U[cells])
    return float(_scorer().eval.evaluate_individual_case(case.name, velocity))


def _write_rows(path: Path, rows: Velocities) -> None:
    with replacing(path) as scratch:
        np.savetxt(scratch, rows, delimiter=",")


def _predict(name: str, model: Model, flow_rate: str, out: Path) -> Scored:
    case = challenge.challenge_case(flow=name, flow_rate=flow_rate)
    require_constants(model, {name: case})
    cells = _cells(case)
    with ExitStack() as resources:
        part = build_part(case, model.closure, {"name": "jax"}, resources)
        velocity = np.asarray(part.model.fields(model.weights).U)[cells]
    _write_rows(out / f"{name}.csv", velocity)
    _write_rows(out / "points" / f"{name}.csv", case.solver.flow.mesh.centres[cells])
    baseline = np.asarray(part.baseline_fields.U)[cells]
    return Scored(_score(case, cells, velocity), _score(case, cells, baseline))


def _claim(out: Path) -> None:
    if (out / SCORES).exists():
        raise InputError(f"{out} is taken.", "a new folder", f"a {SCORES}", "use another --out")
    try:
        (out / "points").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        subject = f"{out} cannot be written."
        raise InputError(subject, "a writable folder", str(error), "use another --out") from error


def _summary(scores: dict[str, float | None]) -> Record:
    """No overall score unless every case has one."""
    known = [score for score in scores.values() if score is not None]
    return {"score": float(np.mean(known)) if len(known) == len(scores) else None, "cases": scores}


def score_split(
    model: str,
    split: str,
    out: Path,
    printer: Printer,
    flow_rate: str | None = None,
    flows: Sequence[str] | None = None,
) -> Record:
    """Write each case's velocities and `scores.json`, whose contents are returned."""
    every = challenge.split(split)
    names = list(dict.fromkeys(flows or every))
    for name in names:
        require_choice(f"A flow of the {split} split", name, every)
        data.require_data(str(challenge.flow_folders()[name]))
    rate = flow_rate or ("given" if split == "test" else "corrected")
    stored = named_model(model)
    if split == "test":
        _scorer()
    _claim(out)
    begin_run()
    printer.say(f"{model} on {len(names)} of the {len(every)} {split} flows, at {rate} flow rates")
    failures = {}

    def attempt(index: int) -> Scored | None:
        name = names[index]
        try:
            with stage(name):
                scored = _predict(name, stored, rate, out)
        except SolverError as error:
            failures[name] = str(error)
            printer.warn(f"{name:<22} {error}")
            return None
        printer.say(f"{name:<22} SST {scored.baseline:.4f}  model {scored.model:.4f}")
        return scored

    with listening(printer.progress):
        results = dict(zip(names, across_flows(attempt, names), strict=True))
    record = {
        "format_version": FORMAT_VERSION,
        "model": model,
        "split": split,
        "flow_rate": rate,
        **_summary({name: each.model if each else None for name, each in results.items()}),
        "baseline": _summary({k: each.baseline if each else None for k, each in results.items()}),
        "failures": failures,
    }
    write_text(out / SCORES, json.dumps(record, indent=2) + "\n")
    if not failures:
        baseline = record["baseline"]["score"]
        printer.say(f"{'mean':<22} SST {baseline:.4f}  model {record['score']:.4f}")
    printer.say(f"Results are in {out}")
    return record
