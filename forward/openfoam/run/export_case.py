"""Bring a user's case into an export: as a copy where that can run, and else written anew."""

import os
import re
import shlex
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.origin import APPLICATIONS
from eddylearn.forward.openfoam.run.block_mesh import block_mesh
from eddylearn.forward.openfoam.run.build import find_wmake
from eddylearn.forward.openfoam.run.installation import Installation, find_openfoam
from eddylearn.forward.openfoam.run.template import cell_values
from eddylearn.forward.openfoam.write.case import write_case, write_control
from eddylearn.forward.openfoam.write.conditions import written_approximations
from eddylearn.forward.openfoam.write.native import copying, repairs, selection
from eddylearn.forward.openfoam.write.native.library import MODEL
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

_REWRITTEN_ITERATIONS = 20_000
REWRITTEN_TOLERANCE = 1e-5


def _installed() -> Installation | None:
    """openfoam.com's OpenFOAM, if this machine has it."""
    try:
        return find_openfoam()
    except InputError:
        return None


def require_case(case: Path, out: Path) -> None:
    if not (case / "system").is_dir():
        found = "no system folder" if case.is_dir() else "no such folder"
        expected = "a folder with constant, system and a time folder"
        raise InputError(f"{case} is not an OpenFOAM case.", expected, found, "correct --case")
    if out.resolve().is_relative_to(case.resolve()):
        remedy = "choose another --out"
        raise InputError("The case is only read.", "--out outside it", str(out), remedy)
    if locate(case / "constant" / "thermophysicalProperties"):
        found = "constant/thermophysicalProperties"
        remedy = f"use an incompressible case: {MODEL} has no compressible form"
        raise InputError(f"{case} is compressible.", "a constant density", found, remedy)
    if selection.selected_model(case) == MODEL:
        remedy = f"leave --case out, and give --out {case} to replace its closure"
        raise InputError(f"{case} is an export already.", "a stock model", MODEL, remedy)


def _wall_treatment(transport: str) -> list[dict[str, str]]:
    model = TRANSPORT_MODELS[transport]
    treatments = map(model.wall_conditions, (True, False))
    return [{name: condition.kind for name, condition in each.items()} for each in treatments]


def is_of_other_fork(case: Path) -> bool:
    """Whether the case is the Foundation's, and the OpenFOAM here openfoam.com's."""
    return selection.turbulence_file(case).name == selection.FOUNDATION_FILE and bool(_installed())


def why_not_copied(case: Path, transport: str, for_this_machine: bool) -> str | None:
    """What keeps a plain copy from running with this transport model."""
    own = selection.selected_model(case)
    if selection.turbulence_file(case).name == selection.OLDEST_FILE:
        return "it is for an OpenFOAM before 3.0"
    if for_this_machine and is_of_other_fork(case):
        return "it is for the Foundation's OpenFOAM, and the one here is openfoam.com's"
    if own in TRANSPORT_MODELS:
        fits = _wall_treatment(own) == _wall_treatment(transport)
    else:
        names = TRANSPORT_MODELS[transport].names
        folders = copying.start_folders(case)
        fits = any(all(locate(folder / name) for name in names) for folder in folders)
    return None if fits else f"it is set up for {own}, and the closure needs {transport}"


def rewrite(case: Path, target: Path, transport: str, reason: str) -> list[str]:
    """As a steady case for simpleFoam, converted as `case.transport` converts it."""
    try:
        flow = read_flow(case, transport, mesher=block_mesh)
    except InputError as error:
        remedy = f"mend that, or set the case up for {transport} in your own OpenFOAM"
        subject = f"{case} has to be written anew, since {reason}."
        found = "\n".join(["these obstacles:", *(f"    {n}" for n in str(error).splitlines())])
        raise InputError(subject, "a case that eddylearn can read", found, remedy) from error
    solver = Solver(flow)
    start = solver.system.pack(flow.start) if flow.start else first_guess(solver.system)
    write_case(target, flow, cell_values(solver, start), case)
    write_control(target, _REWRITTEN_ITERATIONS)
    note = f"The case is written anew for simpleFoam, without its function objects, since {reason}."
    return [note, *flow.notes, *written_approximations(flow)]


def repair(case: Path, for_this_machine: bool) -> list[str]:
    """Take out of a copy what would stop the solver before its first iteration."""
    environment = installation.environment if (installation := _installed()) else os.environ
    home = environment.get("WM_PROJECT_DIR")
    notes = repairs.drop_absent_includes(case, Path(home) if home else None)
    if for_this_machine and not find_wmake():
        notes += repairs.write_out_formulas(case)
    return notes


def run_command(case: Path) -> str:
    """What a user types to run an exported case on this machine."""
    named = selection.control_of(case).word("application", "simpleFoam")
    steps = [named if named in (*APPLICATIONS, "foamRun") else "simpleFoam"]
    homes = [case, case / "processor0"]
    if not any(locate(home / "constant" / "polyMesh" / "points") for home in homes):
        steps.insert(0, "blockMesh")
    installation = _installed()
    if installation and "WM_PROJECT_DIR" not in os.environ:  # Debian's solvers need it
        home = installation.environment.get("WM_PROJECT_DIR", "")
        steps.insert(0, f"export WM_PROJECT_DIR={shlex.quote(home)}")
    return " && ".join([f"cd {shlex.quote(str(case))}", *steps])


def path_note(case: Path) -> list[str]:
    if re.search(r"""[\s"']""", str(case.resolve())):
        return ["OpenFOAM cannot run in a path with spaces or quotes: move the folder first."]
    return []
