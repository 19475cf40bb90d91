"""The native model in simpleFoam: its agreement with our solver, and the cost of an iteration.

    python benchmarks/native.py agreement [--model general] [--flows hill step duct]
    python benchmarks/native.py agreement --model RUN --flows paper_hill
    python benchmarks/native.py cost [--model general RUN ...]

Needs the data, and wmake or $EDDYLEARN_OPENFOAM_SOURCE. Exits with 1 if a target is missed.
"""

import argparse
import re
import statistics
import sys
import tempfile
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from reporting import MISSED, show, target
from simple_foam import Velocity

from eddylearn.experiments.outputs.export import export
from eddylearn.experiments.outputs.scores import relative_error
from eddylearn.experiments.setup.runtime import enable_compilation_cache
from eddylearn.forward.cases import builtin, data
from eddylearn.forward.closure.storage import Model, load_model
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.run.native import NativeCoupling
from eddylearn.forward.openfoam.run.runner import LOG, Runner
from eddylearn.forward.openfoam.write.case import simplec
from eddylearn.forward.openfoam.write.files import write_file
from eddylearn.forward.openfoam.write.native.copying import start_time
from eddylearn.forward.openfoam.write.native.library import MODEL
from eddylearn.forward.openfoam.write.native.selection import set_entry, turbulence_file
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.forward_openfoam import OpenFoamSettings


class Trial(NamedTuple):
    """A case below the data folder, or None for the paper's hill; SIMPLEC's settings; a target."""

    folder: str | None
    relaxation: float
    iterations: int
    within: float


_HILL = "challenge/Parm_PH_29/alpha_10/alpha_10_9000_3036"
TRIALS = {
    "hill": Trial(_HILL, 0.95, 1200, 0.005),
    "step": Trial("challenge/CBFS", 0.95, 800, 0.005),
    "duct": Trial("challenge/DUCT/AR_1_Ret_180", 0.95, 600, 0.005),
    "paper_hill": Trial(None, 0.95, 1200, 0.01),
}
SECONDARY_WITHIN = 0.03
COST_WITHIN = 1.25
_STOCK = "kOmegaSST"
_QUARTERS = 4
_TIMED = 20
_UNTIMED = 2
_REPEATS = 7


def _velocities(trial: Trial, model: Model) -> tuple[Velocity, list[Velocity]]:
    """Ours, and simpleFoam's after each quarter of a run from ours, with the case's own schemes."""
    source = data.require_data(trial.folder) if trial.folder else None
    if source:
        solver = Solver(read_flow(source, model.transport[0]))
    else:
        solver = builtin.hill(truth="dns", transport=model.transport[0]).solver
    state = solver.solve_cold(model.closure, model.weights)
    coupling = NativeCoupling(solver, state, source, OpenFoamSettings(coupling="native"))
    every = trial.iterations // _QUARTERS
    with coupling.member_folder() as case:
        coupling.prepare(case, model.closure, model.weights, coupling.first, settle=False)
        coupling.set_iterations(case, trial.iterations, every)
        write_file(case / "system" / "fvSolution", simplec(trial.relaxation))
        if failure := coupling.run(case):
            sys.exit(failure.reason)
        files = [case / str(every * quarter) / "U" for quarter in range(1, _QUARTERS + 1)]
        theirs = [read_cell_values(file, solver.flow.mesh.n_cells, (3,)) for file in files]
    return solver.system.unpack(state)["U"], theirs


def agreement(name: str, flows: Sequence[str]) -> None:
    rows = []
    for flow in flows:
        trial = TRIALS[flow]
        ours, theirs = _velocities(trial, load_model(name))
        parts = {"U": (slice(3), trial.within)}
        if flow == "duct":
            parts["secondary flow"] = (slice(1, 3), SECONDARY_WITHIN)
        for label, (columns, within) in parts.items():
            fields = [velocity[:, columns] for velocity in theirs]
            gaps = [relative_error(field, ours[:, columns]) for field in fields]
            moved = relative_error(fields[-2], fields[-1])
            rows.append((flow, label, trial.iterations, *(100 * gap for gap in (*gaps, moved))))
            target(gaps[-1] < within, f"{label} on the {flow} within {within:.1%}")
    header = ("flow", "of", "iterations", "1/4", "2/4", "3/4", "end", "moved in the last quarter")
    show(f"simpleFoam's difference from our solver with {name}, in %", header, rows)


def _write_timed_case(name: str, folder: Path, solvers: str) -> None:
    """With the `fewest sweeps`, both models' linear solvers do the same, and little."""
    case = data.require_data(_HILL)
    export(name, folder, case=case, transport=_STOCK, build=True, quiet=True)
    if solvers == "fewest sweeps":
        solution = simplec()
        for field, settings in solution["solvers"].items():
            sweeps = 3 if field == "p" else 1
            settings |= {"minIter": sweeps, "maxIter": sweeps}
        write_file(folder / "system" / "fvSolution", solution)
    end = start_time(folder) + _UNTIMED + _TIMED
    set_entry(folder, folder / "system" / "controlDict", ("endTime",), f"{end:g}")


def _seconds_an_iteration(runner: Runner, case: Path, model: str) -> float:
    set_entry(case, turbulence_file(case), ("RAS", "RASModel"), model)
    if failure := runner.run(case, 600):
        sys.exit(failure.reason)
    clock = re.findall(r"ExecutionTime = (\S+)", (case / LOG).read_text())
    return (float(clock[-1]) - float(clock[-1 - _TIMED])) / _TIMED


def cost(names: Sequence[str]) -> None:
    runner = Runner()
    rows = []
    for name, solvers in product(names, ("the case's own", "fewest sweeps")):
        case = Path(tempfile.mkdtemp(dir=runner.root))
        _write_timed_case(name, case, solvers)
        pairs = [
            [_seconds_an_iteration(runner, case, model) for model in (_STOCK, MODEL)]
            for _ in range(_REPEATS)
        ]
        theirs, ours = map(statistics.median, zip(*pairs, strict=True))
        ratios = sorted(native / stock for stock, native in pairs)  # a machine's pace drifts
        ratio = statistics.median(ratios)
        rows.append((name, solvers, 1000 * theirs, 1000 * ours, ratio, ratios[0], ratios[-1]))
        target(ratio <= COST_WITHIN, f"{name} at {COST_WITHIN} times the stock, {solvers}")
    show(
        "An iteration on the hill",
        ("closure", "linear solvers", f"{_STOCK} ms", "native ms", "ratio", "lowest", "highest"),
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("section", choices=("agreement", "cost"))
    parser.add_argument("--model", nargs="+", default=["general"])
    parser.add_argument("--flows", nargs="+", choices=TRIALS, default=["hill", "step", "duct"])
    given = parser.parse_args()
    enable_compilation_cache()
    if given.section == "cost":
        cost(given.model)
    else:
        for name in given.model:
            agreement(name, given.flows)
    print("\n" + ("Missed: " + "; ".join(MISSED) if MISSED else "Every target is met."))
    sys.exit(bool(MISSED))


if __name__ == "__main__":
    main()
