import gzip
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from eddylearn.experiments.cli import main
from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.openfoam.run.coupling import cell_values
from eddylearn.forward.openfoam.write.case import write_case
from eddylearn.forward.rans.solver import Solver

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-P", "-m", "eddylearn.experiments.cli"]
NO_WEIGHTS = np.zeros(0)
# Tests share these meshes, so that they also share compiled code.
SMALL_DUCT = ("case=duct", "case.cells=12")
SMALL_HILL_CELLS = (24, 36)
SMALL_HILL = ("case=hill", "case.truth=synthetic", "case.cells=[24,36]")


def error(values, truth):
    return np.linalg.norm(values - truth) / np.linalg.norm(truth)


def run_cli(*arguments):
    """In this process, where compiled code is at hand. Returns the exit code."""
    saved = sys.argv
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        return stop.code
    finally:
        sys.argv = saved
    return 0


def run_process(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def run_foam(installation, tool, case, *arguments):
    command = [installation.solver.with_name(tool), "-case", case, *arguments]
    done = subprocess.run(command, env=installation.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-1500:] + done.stderr[-1500:]
    return done.stdout


def copy_tutorial(source, target):
    shutil.copytree(source, target)
    for packed in target.rglob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    return target


def write_small_case(folder):
    solver = Solver(hill_flow(hill_mesh(1.0, *SMALL_HILL_CELLS), 1.0, "kOmegaSST"))
    write_case(folder, solver.flow, cell_values(solver, solver.solve_cold(Linear(), NO_WEIGHTS)))
    return folder


def small_duct_flow():
    return duct_flow(duct_mesh(12))


def duct_as_case(folder, flow=None):
    """The flow of SMALL_DUCT as a user's unsolved case, which shares its compiled code."""
    flow = flow or small_duct_flow()
    uniform = {"U": [1.0, 0.0, 0.0], "p": 0.0, "k": 0.005, "epsilon": 0.001, "nut": 0.002}
    cells = np.ones(flow.mesh.n_cells)
    write_case(folder, flow, {name: np.multiply.outer(cells, x) for name, x in uniform.items()})
    return folder


def edit(path, old, new):
    contents = path.read_bytes()
    assert old.encode() in contents
    path.write_bytes(contents.replace(old.encode(), new.encode(), 1))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
