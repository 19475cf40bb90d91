"""Make the reference files of test_references.py with simpleFoam and its own turbulence models.

    python tests/forward/rans/make_references.py $EDDYLEARN_DATA/../reference [NAME ...]

The hills are solved on the meshes of the DNS data. Our solver contributes only the first guess.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from eddylearn.forward.cases import builtin
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.run.coupling import cell_values
from eddylearn.forward.openfoam.run.installation import find_openfoam
from eddylearn.forward.openfoam.write.case import write_case, write_control, write_model
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver

DUCT = "duct_shih"
HILLS = {f"hill_{alpha}_launder_sharma".replace(".", "p"): alpha for alpha in builtin.DNS_SLOPES}
FIELDS = ("U", "p", "k", "epsilon", "nut")


def run_simple_foam(case, iterations, n_cells):
    """The fields halfway and at the end."""
    write_control(case, iterations, every=iterations // 2)
    openfoam = find_openfoam()
    command = [openfoam.solver, "-case", case]
    subprocess.run(command, env=openfoam.environment, stdout=subprocess.DEVNULL, check=True)

    def read(time, name):
        return read_cell_values(case / str(time) / name, n_cells, (3,) * (name == "U"))

    return [{name: read(time, name) for name in FIELDS} for time in (iterations // 2, iterations)]


def make(name, folder, iterations, start):
    if name == DUCT:
        solver = Solver(duct_flow(duct_mesh()))
    else:
        solver = builtin.hill(alpha=HILLS[name], truth="dns").solver
    if start:
        with np.load(start / f"{name}.npz") as stored:
            values = {field: stored[field] for field in FIELDS}
    else:
        values = cell_values(solver, first_guess(solver.system))
    mesh = solver.flow.mesh
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch)
        write_case(case, solver.flow, values)
        if name == DUCT:
            write_model(case, "ShihQuadraticKE", {})
        halfway, last = run_simple_foam(case, iterations, mesh.n_cells)
    np.savez(folder / name, centres=mesh.centres, **last)
    drift = np.linalg.norm(last["U"] - halfway["U"]) / np.linalg.norm(last["U"])
    print(f"{name}: U moved by {drift:.1e} over the second half of the iterations")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="by default all: " + ", ".join([DUCT, *HILLS]))
    parser.add_argument("--iterations", type=int, default=20_000, help="an even number")
    parser.add_argument("--start", type=Path, help="continue from the files in this folder")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for chosen in given.names or [DUCT, *HILLS]:
        make(chosen, given.folder, given.iterations, given.start)
