"""Mesh a case that has only a blockMeshDict, in a folder of our own and from parsed values."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.read.files import read_bytes
from eddylearn.forward.openfoam.read.findings import Findings, Obstacles
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.read.times import time_folders, time_of
from eddylearn.forward.openfoam.run.installation import find_openfoam
from eddylearn.forward.openfoam.write.case import write_control
from eddylearn.forward.openfoam.write.files import as_tree, write_file

_SECONDS = 120
_BY_HAND = "make the mesh as the case's author does, and give the case again"
_NEEDED = re.compile(
    r"vertices|blocks|edges|faces|boundary|patches|geometry|defaultPatch|mergePatchPairs"
    r"|scale|prescale|convertToMeters|transform|units"
)
_LATER_STEPS = re.compile(
    rb"snappyHexMesh|extrude\w*Mesh|refineMesh|refineWallLayer|mirrorMesh|createPatch|createBaffles"
    rb"|transformPoints|subsetMesh|stitchMesh|mergeMeshes|collapseEdges|makeAxialMesh"
    rb"|changeDictionary|blockMesh(?= +-dict)"
)


def _require_whole_recipe(case: Path, dictionary: Path) -> None:
    """Where other tools work on blockMesh's result, that result is not the case's mesh."""
    names = " ".join(path.name for path in (case / "system").glob("*Dict*")).encode()
    scripts = [read_bytes(path) for path in case.glob("All[rm]*") if path.is_file()]
    text = re.sub(rb"#.*", b"", b"\n".join([names, *scripts]))
    # Renumbering changes only the order of the cells, on which a stored solution depends.
    renumbered = any(map(time_of, time_folders(case))) and re.search(rb"renumberMesh", text)
    if step := _LATER_STEPS.search(text) or renumbered:
        found = f"a mesh that also needs {step[0].decode()}"
        expected = f"a mesh, or one that {dictionary.name} alone describes"
        raise InputError(f"{case} has no mesh.", expected, found, _BY_HAND)


def _environment() -> dict[str, str]:
    try:
        return find_openfoam().environment
    except InputError:  # a release that cannot solve for us may still mesh
        return dict(os.environ)


def _copy_recipe(case: Path, dictionary: Path, copy: Path) -> None:
    recipe = read_dictionary(dictionary, case)
    left_out = list(recipe.skipped)
    tree = as_tree(recipe, left_out)
    for key in left_out:
        if key in recipe.skipped or _NEEDED.fullmatch(key.partition("/")[0]):
            found = getattr(recipe.entries.get(key), "obstacle", "") or "code, which is not run"
            raise recipe.error(key, "plain values", found, _BY_HAND)
    needed = {
        key: value for key, value in tree.items() if _NEEDED.fullmatch(key) or key == "mergeType"
    }
    write_file(copy / "system" / "blockMeshDict", needed)
    write_control(copy, 1)
    for name in ("geometry", "triSurface"):  # surfaces onto which blocks are projected
        if "geometry" in tree and (case / "constant" / name).is_dir():
            shutil.copytree(
                case / "constant" / name, copy / "constant" / name, copy_function=shutil.copyfile
            )


def _read_made(folder: Path, dictionary: Path) -> PolyMesh:
    """An obstacle names the dictionary, since the folder will be gone."""
    made = Findings()
    with made.step():
        return read_mesh(folder)
    place = re.compile(re.escape(str(folder)) + r"[\w/]*")
    raise Obstacles(
        [
            InputError(*(place.sub(lambda _: str(dictionary), text) for text in error.args))
            for error in made.obstacles
        ]
    )


def block_mesh(case: Path, dictionary: Path) -> PolyMesh:
    """What blockMesh makes of `dictionary`. The case is only read."""
    _require_whole_recipe(case, dictionary)
    program = shutil.which("blockMesh")
    if program is None:
        found = f"only {dictionary}, and blockMesh is not on the PATH"
        remedy = "run blockMesh in the case, or install OpenFOAM so that it can be run on a copy"
        raise InputError(f"{case} has no mesh.", "constant/polyMesh", found, remedy)
    with tempfile.TemporaryDirectory(prefix="eddylearn-") as folder:
        _copy_recipe(case, dictionary, Path(folder))
        try:
            reply = subprocess.run(
                [program],
                cwd=folder,
                env=_environment() | {"PWD": folder},
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(
                f"blockMesh fails on {dictionary}.", "a mesh", str(error), _BY_HAND
            ) from None
        if reply.returncode:
            found = " ".join((reply.stdout + reply.stderr).rpartition("FATAL")[2].split())[:300]
            raise InputError(f"blockMesh fails on {dictionary}.", "a mesh", found, _BY_HAND)
        return _read_made(Path(folder), dictionary)
