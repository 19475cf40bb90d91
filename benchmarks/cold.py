"""Cold starts on the public and Challenge cases against simpleFoam, on one core each.

`python benchmarks/cold.py prepare [NAME ...]` does the long, untimed part ahead. It resumes.
"""

import json
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import platformdirs
from reporting import one_core, show, target
from simple_foam import SimpleFoam, Tuned, Velocity, tune

from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.forward.cases import challenge, data
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.case import survey_case
from eddylearn.forward.openfoam.run.runner import Runner
from eddylearn.forward.openfoam.run.template import cell_values
from eddylearn.forward.openfoam.write.case import write_case
from eddylearn.forward.rans import discrete, jacobian
from eddylearn.forward.rans.coarsening import coarsened
from eddylearn.forward.rans.equations.drive import require_drive
from eddylearn.forward.rans.flow import Flow
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.support.threads import thread_count

ACCURACY = 1e-3
RELAXATIONS = (0.95, 0.98, 0.9)
OTHERS = ("cases/hill-sst", "challenge/DUCT/AR_3_Ret_180", "challenge/CBFS", "challenge/NASA_2DWMH")
WORK = platformdirs.user_cache_path("eddylearn") / "benchmarks" / "cold"


def folders() -> list[Path]:
    root = Path(os.environ["EDDYLEARN_DATA"])
    return [*sorted((root / "public-cases").iterdir()), *(root / name for name in OTHERS)]


def read(folder: Path, transport: str | None) -> Flow:
    survey = survey_case(folder, transport)
    survey.findings.raise_obstacles()
    assert survey.flow is not None
    require_drive(survey.flow)
    return survey.flow


def solve(flow: Flow, tolerance: float) -> Velocity:
    solver = Solver(replace(flow, start=None), tolerance)
    return solver.system.unpack(solver.solve_cold(Linear(), np.zeros(0)))["U"]


@contextmanager
def simple_foam(n_cells: int) -> Iterator[SimpleFoam]:
    with closing(Runner()) as runner:
        yield SimpleFoam(runner, runner.root / "case", n_cells, {})


def prepare(folder: Path) -> None:
    """Our solution, simpleFoam's best settings, and its case from half-way through that run."""
    work = WORK / folder.name
    if (work / "counts.json").exists():
        return
    transport = None if survey_case(folder, None).flow else "kOmegaSST"
    try:
        flow = read(folder, transport)
    except InputError:
        return print(f"{folder.name} is refused.")
    work.mkdir(parents=True, exist_ok=True)
    if not (work / "ours.npy").exists():
        np.save(work / "ours.npy", solve(flow, 1e-5))
    ours = np.load(work / "ours.npy")
    n_cells = flow.mesh.n_cells
    every = 20 if n_cells > 500 else 100
    limit = every * (40 if n_cells > 4000 else 100)
    counts = {"transport": transport, "cells": n_cells}

    with simple_foam(n_cells) as foam:

        def keep(best: Tuned) -> None:
            middle = every * max(best.iterations // every // 2, 1)
            counts.update(best._asdict(), velocity=None, middle=middle)
            counts["difference"] = relative_error(ours, best.velocity) if best.settled else None
            shutil.rmtree(work / "case", ignore_errors=True)
            for name in ("constant", "system", str(middle)):
                shutil.copytree(foam.case / name, work / "case" / name)

        solver = Solver(flow)
        write_case(foam.case, flow, cell_values(solver, first_guess(solver.system)))
        if not tune(foam, RELAXATIONS, limit, every, ACCURACY, keep):
            tune(foam, (0.7,), limit, every, ACCURACY, keep)
        # On a coarse mesh simpleFoam's answer depends on its relaxation. Ours is that of 0.7.
        if (counts.get("difference") or 0) > 0.01 and (
            usual := tune(foam, (0.7,), 5 * limit, 5 * every, ACCURACY)
        ):
            counts["difference"] = relative_error(ours, usual.velocity)
    if flow.start is not None and counts.get("difference") is None:
        counts["stored_difference"] = relative_error(ours, flow.start["U"])
    (work / "counts.json").write_text(json.dumps(counts))
    print(folder.name, counts, flush=True)


def simple_foam_seconds(name: str, iterations: int) -> float:
    counts = json.loads((WORK / name / "counts.json").read_text())
    with simple_foam(counts["cells"]) as foam:
        shutil.copytree(WORK / name / "case", foam.case)
        sample = min(iterations, max(20, 400_000 // counts["cells"]))
        return foam.seconds(counts["middle"], iterations, sample)


def iteration_seconds(name: str) -> float:
    prepare(next(folder for folder in folders() if folder.name == name))
    return simple_foam_seconds(name, 1000) / 1000


def compare(folder: Path) -> tuple[object, ...]:
    work = WORK / folder.name
    counts = json.loads((work / "counts.json").read_text())
    jacobian._analyses.clear()  # some of the cases share a mesh
    start = time.perf_counter()
    velocity = solve(read(folder, counts["transport"]), 2 * ACCURACY)  # the true error is checked
    ours = time.perf_counter() - start
    error = relative_error(velocity, np.load(work / "ours.npy"))
    target(error < ACCURACY, f"our accuracy on {folder.name}")
    if "iterations" not in counts:
        return folder.name, counts["cells"], ours, "diverges", "", "", "", np.nan
    theirs = simple_foam_seconds(folder.name, counts["iterations"])
    difference = counts["difference"] or counts.get("stored_difference")
    target(not counts["difference"] or difference < 0.01, f"1% of simpleFoam on {folder.name}")
    return (
        *(folder.name, counts["cells"], ours, theirs),
        f"{'' if counts['settled'] else '> '}{counts['iterations']}",
        counts["relaxation"],
        100 * difference if difference else "",
        theirs / ours,
    )


def fill_cache(folder: Path) -> None:
    counts = json.loads((WORK / folder.name / "counts.json").read_text())
    flow: Flow | None = read(folder, counts["transport"])
    while flow:
        Solver(flow).equations(Linear(), np.zeros(0))
        flow = coarse.flow if (coarse := coarsened(flow)) else None


def measure() -> None:
    enable_compilation_cache()
    for folder in folders():
        prepare(folder)
    ready = [folder for folder in folders() if (WORK / folder.name / "counts.json").exists()]
    for folder in ready:
        fill_cache(folder)
    discrete._balance._executables.clear()  # so that each case loads its code from the disk
    report(ready)


def report(ready: list[Path]) -> None:
    with one_core():
        assert thread_count() == 1
        solve(read(ready[0], "kOmegaSST"), ACCURACY)  # loads the kernels that every mesh shares
        rows = [compare(folder) for folder in ready]
    header = ("case", "cells", "ours s", "simpleFoam s", "iterations", "relaxation")
    show("Cold starts", (*header, "difference in U %", "ratio"), rows)
    ratios = np.array([row[-1] for row in rows])
    mean = float(np.exp(np.nanmean(np.log(ratios))))
    print(f"\nThe geometric mean of the ratios is {mean:.2f}, the least {np.nanmin(ratios):.2f}.")
    target(mean >= 2, "twice as fast as simpleFoam from cold")
    target(np.nanmin(ratios) >= 0.5, "nowhere twice as slow as simpleFoam")


def measure_challenge() -> None:
    """Every Challenge case from cold, against the simpleFoam solution that is stored in it."""
    enable_compilation_cache()
    rows = []
    for name, folder in challenge.flow_folders().items():
        flow = read(data.require_data(str(folder)), "kOmegaSST")
        assert flow.start is not None
        start = time.process_time()
        difference = relative_error(solve(flow, ACCURACY / 3), flow.start["U"])
        rows.append((name, flow.mesh.n_cells, time.process_time() - start, 100 * difference))
        print(*rows[-1], file=sys.stderr, flush=True)
        target(difference < 0.01, f"1% of the stored solution of {name}")
    show("The Challenge's cases", ("case", "cells", "processor s", "difference in U %"), rows)


if __name__ == "__main__":
    enable_compilation_cache()
    for each in folders():
        if any(name in each.name for name in sys.argv[2:] or [""]):
            prepare(each)
