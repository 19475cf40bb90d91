"""Where in a case its mesh, its conditions and its stored solution are."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.read.mesh import MESH_FILES, read_mesh
from eddylearn.forward.openfoam.read.times import (
    field_file,
    initial_folders,
    mesh_file,
    time_folders,
    time_of,
)

Mesher = Callable[[Path, Path], PolyMesh]  # of a case and its blockMeshDict
_RECIPES = ("system/blockMeshDict", "constant/polyMesh/blockMeshDict")


class Stage(NamedTuple):
    """The folders of the boundary conditions and of the solution, and one to compare them with."""

    conditions: Path
    stored: Path
    other: Path | None = None

    @property
    def time(self) -> float:
        return time_of(self.conditions)


def _same_mesh(case: Path, first: Path, second: Path) -> bool:
    return all(
        mesh_file(case, name, time_of(first)) == mesh_file(case, name, time_of(second))
        for name in MESH_FILES
    )


def find_stage(case: Path, first: float, names: Sequence[str], findings: Findings) -> Stage:
    """For a run that begins at the time `first`, and needs the fields `names`."""
    times = time_folders(case)
    later = [folder for folder in times if time_of(folder) > 0]
    every = [*initial_folders(case)[::-1], *(folder for folder in times if folder.name != "0")]
    complete = [folder for folder in every if all(field_file(folder, name) for name in names)]
    if not complete:  # the files that are missing are named as they are read
        nearest = [
            folder for folder in every if field_file(folder, "U") and time_of(folder) <= first
        ]
        return Stage(*[nearest[-1] if nearest else case / "0"] * 2)
    exists = any(time_of(folder) == first for folder in times)
    limit = first if exists else 0.0
    earlier = [folder for folder in complete if time_of(folder) <= limit]
    conditions = earlier[-1] if earlier else complete[-1]
    if time_of(conditions) != first or not conditions.name[-1].isdigit():
        state = f"lacks some of {', '.join(names)}" if exists else "is not there"
        findings.note(f"Time {first:g} {state}; the conditions are those in {conditions.name}.")
    stored = complete[-1]
    if later and time_of(stored) < time_of(later[-1]) != first:
        findings.note(
            f"Time {later[-1].name} lacks some of {', '.join(names)}; {stored.name} is used."
        )
    if not _same_mesh(case, conditions, stored):
        findings.note(
            f"The solution in {stored.name} is not used: it goes with a later mesh than that of "
            f"{conditions.name}, from which controlDict starts."
        )
        return Stage(conditions, conditions)
    other = stored if stored != conditions else next(iter(initial_folders(case)), stored)
    comparable = other != conditions and other in complete and _same_mesh(case, conditions, other)
    return Stage(conditions, stored, other if comparable else None)


def _processors(case: Path) -> list[Path]:
    return sorted(folder for folder in case.glob("processor*") if folder.is_dir())


def note_decomposition(case: Path, findings: Findings) -> None:
    if not (processors := _processors(case)):
        return
    whole, parts = (
        max(map(time_of, time_folders(folder)), default=0.0) for folder in (case, processors[0])
    )
    newer = f" They hold a later time, {parts:g}." if parts > whole else ""
    findings.note(
        f"The processor* folders are not read.{newer} "
        "Run reconstructPar to use the solution that is in them."
    )


def find_mesh(case: Path, time: float, mesher: Mesher | None, findings: Findings) -> PolyMesh:
    points = mesh_file(case, "points", time)
    if locate(points):
        if points.parent.parent.name != "constant":
            findings.note(f"The mesh is that in {points.parent.relative_to(case)}.")
        elif (newest := mesh_file(case, "points", float("inf"))) != points:
            findings.note(f"{newest.parent.relative_to(case)} is passed over, as OpenFOAM would.")
        return read_mesh(case, time)
    if _processors(case):
        remedy = "run reconstructParMesh -constant, then reconstructPar"
        raise InputError(f"{case} is decomposed.", str(points), "only processor* folders", remedy)
    recipe = next((case / name for name in _RECIPES if locate(case / name)), None)
    if recipe is None or mesher is None:
        return read_mesh(case, time)  # which says that there is none
    mesh = mesher(case, recipe)
    findings.note(f"The mesh was made by blockMesh from {recipe.relative_to(case)}, in a copy.")
    return mesh
