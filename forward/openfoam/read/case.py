"""Read an OpenFOAM case as a Flow. Nothing in the case is written or executed."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from jaxtyping import Float

from eddylearn.forward.errors import InputError, require_choice
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.boundaries import BoundaryReader, differences
from eddylearn.forward.openfoam.read.conditions import require_known_types
from eddylearn.forward.openfoam.read.constant_files import survey_constant, survey_system
from eddylearn.forward.openfoam.read.dictionary import Dictionary, read_dictionary
from eddylearn.forward.openfoam.read.field_folder import FieldFolder, own_family
from eddylearn.forward.openfoam.read.fields import read_cell_values
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.option_files import option_files, read_drive
from eddylearn.forward.openfoam.read.origin import Flavour, Origin, read_control, read_origin
from eddylearn.forward.openfoam.read.properties import (
    STAND_IN,
    Model,
    fluid_file,
    model_file,
    read_model,
    read_viscosity,
)
from eddylearn.forward.openfoam.read.schemes import read_schemes
from eddylearn.forward.openfoam.read.sources import Triple
from eddylearn.forward.openfoam.read.stage import (
    Mesher,
    Stage,
    find_mesh,
    find_stage,
    note_decomposition,
)
from eddylearn.forward.openfoam.read.times import first_time, initial_folders, time_folders
from eddylearn.forward.openfoam.read.units import VELOCITY
from eddylearn.forward.rans.equations.drive import require_drive, require_outlet
from eddylearn.forward.rans.flow import Flow, Scheme
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS, variables_of

__all__ = ["Survey", "read_cell_values", "read_flow", "start_folder", "survey_case"]

_HOLD_THE_MEAN = ("boundaryFoam", "channelFoam")  # at Ubar in transportProperties
_NO_MODEL = Model(LAMINAR, LAMINAR, {})
_UNKNOWN_VISCOSITY = 1.0  # lets the reading go on after an obstacle


@dataclass
class Survey:
    """As much as could be read. There is a `flow` only if all of it was.

    Attributes:
        motion: why the flow, though it can be described, has no steady motion to solve for.
    """

    findings: Findings = field(default_factory=Findings)
    motion: Findings = field(default_factory=Findings)
    origin: Origin | None = None
    stage: Stage | None = None
    mesh: PolyMesh | None = None
    flow: Flow | None = None


def start_folder(case: Path, names: list[str]) -> Path:
    """The latest time that has every field, or else the folder of initial conditions."""
    return find_stage(case, 0.0, names, Findings()).stored


def _fluid(
    case: Path, origin: Origin, files: list[Dictionary], findings: Findings
) -> tuple[float, dict[str, Triple]]:
    """The viscosity, and the drive if the solver takes it from the same file."""
    with findings.step():
        files.append(fluid := fluid_file(case, origin, findings))
        viscosity = read_viscosity(fluid)
        drive = {}
        if origin.application in _HOLD_THE_MEAN:
            x, y, z = fluid.array("Ubar", (3,), VELOCITY).tolist()
            drive["mean_velocity"] = (x, y, z)
        findings.note_unused(fluid)
        return viscosity, drive
    return _UNKNOWN_VISCOSITY, {}


def _model(
    case: Path, origin: Origin, transport: str | None, files: list[Dictionary], findings: Findings
) -> Model:
    """After an obstacle, the model that its remedy suggests, so that the rest can be checked."""
    file = None
    with findings.step():
        file = model_file(case, origin, findings)
        files += [file] if file else []
        return read_model(file, origin, transport, findings)
    with suppress(InputError):
        return read_model(file, origin, transport or STAND_IN, Findings()) if file else _NO_MODEL
    return _NO_MODEL


def _schemes(
    case: Path, origin: Origin, model: Model, family: tuple[str, ...], findings: Findings
) -> dict[str, Scheme]:
    # A variable that the case's own model lacks is convected as that model's last one is.
    names = [variable.name for variable in variables_of(model.name)]
    fields = {name: () if name in family else family[::-1] for name in names}
    added = list(fields) if model.name != model.own else []
    if origin.application != "boundaryFoam":
        fields = {"U": (), **fields}
    with findings.step():
        file = read_dictionary(case / "system" / "fvSchemes", case)
        findings.note_skipped(file)
        return {"U": Scheme("upwind")} | read_schemes(file, fields, findings, added)
    return {}


def _start(reader: BoundaryReader) -> dict[str, Float[np.ndarray, "cells ..."]] | None:
    """The stored solution. Uniform values are none, and nor is one that lacks a time scale."""
    folder = reader.folder
    n_cells = reader.mesh.n_cells
    flow = {"U": folder.cell_values("U", n_cells)}
    flow["p"] = folder.cell_values("p", n_cells) if folder.has("p") else np.zeros(n_cells)
    turbulence = {name: folder.cell_values(name, n_cells) for name in folder.names}
    if not np.ptp(next(iter(turbulence.values()), flow["U"]), axis=0).any():
        return None
    if reader.conversion is None:
        return flow | turbulence
    if "k" in turbulence:
        return flow | reader.conversion.values(turbulence)
    reader.findings.note(f"The solution in {folder.path.name} has no k, so it is not started from.")
    return None


def _note_differences(ours: BoundaryReader, other: FieldFolder, flow: Flow) -> None:
    theirs = replace(ours, folder=other, findings=Findings()).read()
    if changed := differences(flow.boundaries, theirs):
        ours.findings.note(
            f"The conditions are those in {ours.folder.path.name}, from which controlDict starts. "
            f"What is stored in {other.path.name} differs: {', '.join(changed)}."
        )


def _note_conversion(model: Model, folder: FieldFolder, findings: Findings) -> None:
    wanted = [variable.name for variable in variables_of(model.name)]
    if new := [name for name in wanted if name not in folder.family]:
        stale = [f"{folder.path.name}/{name}" for name in new if folder.has(name)]
        unused = f" Not used: {', '.join(stale)}." if stale else ""
        findings.note(f"{' and '.join(new)}: converted from {' and '.join(folder.family)}.{unused}")


def _require_case(case: Path, transport: str | None) -> None:
    if not (case / "system").is_dir():
        found = "no system folder" if case.is_dir() else "no such folder"
        expected = "a folder with constant, system and a time folder"
        raise InputError(f"{case} is not an OpenFOAM case.", expected, found, "correct case.path")
    if transport is not None:
        require_choice("case.transport", transport, [*TRANSPORT_MODELS, LAMINAR])


def _check_motion(
    reader: BoundaryReader, drive: dict[str, Triple], sources: Findings, findings: Findings
) -> None:
    """It needs only U, p and the sources, so an obstacle elsewhere does not hide it."""
    unhindered = replace(reader, model=_NO_MODEL, findings=Findings())
    boundaries = unhindered.read()
    if unhindered.findings.obstacles:
        return
    flow = Flow(reader.mesh, reader.viscosity, LAMINAR, boundaries, {})
    flow = replace(flow, **drive)  # type: ignore[arg-type]
    with findings.step():
        require_outlet(flow)
    if not sources.obstacles:
        with findings.step():
            require_drive(flow)


def _field_files(
    folder: FieldFolder, names: list[str], has_mesh: bool, findings: Findings
) -> list[Dictionary]:
    files = []
    for name in names:
        with findings.step():
            files.append(file := folder.file(name))
            if not has_mesh:
                require_known_types(name, file, findings)
    return files


def _survey(
    survey: Survey,
    case: Path,
    transport: str | None,
    flavour: Flavour,
    mesher: Mesher | None,
    with_start: bool,
) -> None:
    findings = survey.findings
    control = read_control(case, findings)
    origin = survey.origin = read_origin(case, control, flavour, findings)
    sources = Findings()
    options = option_files(case, origin, sources)
    files = list(options)
    viscosity, drive = _fluid(case, origin, files, sources)
    model = _model(case, origin, transport, files, findings)
    family: tuple[str, ...] = ()
    with findings.step():
        family = own_family(case, model, time_folders(case)[::-1] + initial_folders(case))
    model = model if family else _NO_MODEL._replace(own=model.own)
    schemes = _schemes(case, origin, model, family, findings)
    survey_system(case, findings)
    note_decomposition(case, findings)

    first = 0.0
    with findings.step():
        first = first_time(case, control)
    motion = ["U"] if origin.application == "boundaryFoam" else ["U", "p"]
    stage = survey.stage = find_stage(case, first, [*motion, *family], findings)
    with findings.step():
        survey.mesh = find_mesh(case, stage.time, mesher, findings)
    drive = read_drive(options, case, stage.time, survey.mesh, sources) | drive
    findings.adopt(sources)
    folders = {path: FieldFolder(case, path, family) for path in stage if path}
    folder = folders[stage.conditions]
    _note_conversion(model, folder, findings)
    names = [*motion, *folder.names, *(["nut"] if family and folder.has("nut") else [])]
    files += _field_files(folder, names, survey.mesh is not None, findings)
    for file in files:
        findings.note_skipped(file)
    survey_constant(case, origin, [path for file in files for path in file.included], findings)
    if survey.mesh is None:
        return

    reader = BoundaryReader(folder, survey.mesh, model, origin, viscosity, findings)
    flow = Flow(survey.mesh, viscosity, model.name, reader.read(), schemes, model.coefficients)
    _check_motion(reader, drive, sources, survey.motion)
    start = _start(replace(reader, folder=folders[stage.stored])) if with_start else None
    if findings.obstacles:
        return
    if stage.other and with_start:
        _note_differences(reader, folders[stage.other], flow)
    notes = tuple(findings.notes)
    survey.flow = replace(flow, start=start, notes=notes, **drive)  # type: ignore[arg-type]


def survey_case(
    case: Path,
    transport: str | None = None,
    flavour: Flavour = "auto",
    mesher: Mesher | None = None,
    with_start: bool = True,
) -> Survey:
    """Read all that can be read, and gather every obstacle; see `read_flow`.

    Without `with_start`, the stored solution is not read, and so may be damaged.
    """
    survey = Survey()
    with survey.findings.step():
        _require_case(case, transport)
        _survey(survey, case, transport, flavour, mesher, with_start)
    return survey


def read_flow(
    case: Path,
    transport: str | None = None,
    flavour: Flavour = "auto",
    mesher: Mesher | None = None,
) -> Flow:
    """Raises one InputError that lists every obstacle.

    Args:
        transport: a model to solve with in place of the case's own.
        flavour: whose OpenFOAM the case is for, where the two differ.
        mesher: makes the mesh of a case that has only a blockMeshDict.
    """
    survey = survey_case(case, transport, flavour, mesher)
    survey.findings.raise_obstacles()
    assert survey.flow is not None
    return survey.flow
