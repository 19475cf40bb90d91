import dataclasses
import gzip
import shutil

import meshio
import numpy as np
import pytest
from helpers import NO_WEIGHTS, SMALL_HILL_CELLS, copy_tutorial, edit, error, run_foam

from eddylearn import InputError
from eddylearn.experiments.outputs.field_files import write_vtu
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.openfoam.read.case import read_cell_values, read_flow
from eddylearn.forward.openfoam.read.mapped_inlet import _read_table
from eddylearn.forward.openfoam.read.mesh import read_mesh
from eddylearn.forward.openfoam.write.files import write_cell_set, write_mesh
from eddylearn.forward.rans.solver import Solver


@pytest.fixture
def case(small_case, tmp_path):
    return shutil.copytree(small_case, tmp_path / "case")


def test_a_written_case_reads_back_also_when_gzipped(case):
    for path in [path for path in case.rglob("*") if path.is_file()]:
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    flow = read_flow(case)
    np.testing.assert_array_equal(flow.mesh.centres, hill_mesh(1.0, *SMALL_HILL_CELLS).centres)
    assert (flow.transport, flow.viscosity, flow.notes) == ("kOmegaSST", 1 / 5600, ())
    solver = Solver(flow)
    start = solver.system.pack(flow.start)
    assert solver.distance(solver.solve_cold(Linear(), NO_WEIGHTS), start) < 1e-5


def test_patch_groups_patterns_and_coefficients(case):
    (case / "0/k").write_text(
        "internalField uniform 1; boundaryField { topWall { type zeroGradient; } "
        '".*" { type nonsense; } wall { type fixedValue; value $internalField; } }'
    )
    (case / "constant/turbulenceProperties").write_text(
        "RAS { model kOmegaSST; kOmegaSSTCoeffs { a1 0.35; odd 1; } }"
    )
    edit(case / "system/fvSchemes", "Gauss upwind", "Gauss vanLeer")
    edit(case / "system/fvSchemes", "default Gauss linear;", "default cellLimited Gauss linear 1;")
    flow = read_flow(case)
    assert [flow.boundaries[name]["k"].kind for name in ("bottomWall", "topWall")] == [
        "fixed",
        "zero_gradient",
    ]
    assert flow.coefficients == {"a1": 0.35} and flow.start is None
    for word in ("odd", "vanLeer is replaced by limitedLinear", "cellLimited"):
        assert word in " ".join(flow.notes)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "constant/turbulenceProperties",
            "kOmegaSST;",
            "v2f;",
            "kOmegaSST.*\n.*v2f\n.*case.transport=",
        ),
        ("constant/turbulenceProperties", "RAS;", "LES;", "LES"),
        ("constant/transportProperties", "Newtonian", "powerLaw", "powerLaw"),
        ("constant/transportProperties", "nu ", 'nu #calc "time()"; unused ', "#calc"),
        ("constant/fvOptions", "meanVelocityForce", "rotorDisk", "rotorDisk"),
        ("constant/polyMesh/boundary", "type cyclic", "type cyclicAMI", "cyclicAMI"),
        ("constant/polyMesh/boundary", "nFaces 24", "nFaces 25", "to start at face"),
        ("system/fvSchemes", "Gauss upwind", "Gauss downwind", "downwind"),
        ("0/U", "fixedValue", "codedFixedValue", "noSlip.*\n.*codedFixedValue"),
        ("0/p", "topWall", "roof", "topWall"),
    ],
)
def test_what_is_unsupported_is_refused_with_its_name_and_file(case, file, old, new, message):
    edit(case / file, old, new)
    with pytest.raises(InputError, match=message) as refusal:
        read_flow(case)
    assert file in str(refusal.value)


@pytest.mark.parametrize(
    "file", ["points", "faces", "owner", "neighbour", "boundary", "../../0/U", "../../0/omega"]
)
@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.95])
def test_a_truncated_file_is_named(case, file, share):
    path = case / "constant/polyMesh" / file
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        read_flow(case)


def test_files_of_another_mesh_are_refused(case, tmp_path):
    mesh = hill_mesh(1.0, *SMALL_HILL_CELLS)
    write_mesh(case, hill_mesh(1.0, 10, 10))
    with pytest.raises(InputError, match="belongs to this mesh"):
        read_flow(case)
    write_mesh(case, dataclasses.replace(mesh, points=mesh.points * [1, -1, 1]))
    with pytest.raises(InputError, match="positive volume"):
        read_flow(case)


def test_hexahedra_are_written_for_paraview_with_their_volume(tmp_path):
    mesh = hill_mesh(1.0, 8, 8)
    write_vtu(tmp_path / "f.vtu", mesh, {"k": mesh.volumes})
    read = meshio.read(tmp_path / "f.vtu")
    p = read.points[read.cells_dict["hexahedron"]]
    edges = [
        (p[:, a] - p[:, b]).mean(axis=1)
        for a, b in (
            ([1, 2, 5, 6], [0, 3, 4, 7]),
            ([2, 3, 6, 7], [1, 0, 5, 4]),
            ([4, 5, 6, 7], [0, 1, 2, 3]),
        )
    ]
    np.testing.assert_allclose(np.linalg.det(np.stack(edges, axis=1)), read.cell_data["k"][0])


@pytest.mark.parametrize("layout", ["ascii", "binary"])
def test_polyhedra_written_by_openfoam_have_openfoams_geometry(openfoam, case, layout):
    edit(case / "system/controlDict", "writeFormat binary", f"writeFormat {layout}")
    shutil.rmtree(case / "0")
    (case / "system/blockMeshDict").write_text(
        "FoamFile { version 2.0; format ascii; class dictionary; object blockMeshDict; }"
        "vertices ((0 0 0) (2 0 0) (2 1 0) (0 1 0) (0 0 1) (2 0 1) (2 .7 1) (0 1 1)); boundary ();"
        "blocks (hex (0 1 2 3 4 5 6 7) (14 14 14) simpleGrading (2 1 1));"
        " defaultPatch { name walls; type wall; }"
    )
    run_foam(openfoam, "blockMesh", case)
    write_cell_set(case, "c", np.arange(0, 900, 2))
    (case / "system/refineMeshDict").write_text(
        "FoamFile { version 2.0; format ascii; class dictionary; object refineMeshDict; }"
        "set c; coordinateSystem global; globalCoeffs { tan1 (1 0 0); tan2 (0 1 0); }"
        " directions (tan1 tan2);"
        "useHexTopology true; geometricCut false; writeMesh false;"
    )
    run_foam(openfoam, "refineMesh", case, "-overwrite")
    run_foam(openfoam, "checkMesh", case, "-writeFields", "(cellVolume)")
    mesh = read_mesh(case)
    assert np.diff(mesh.face_offsets).max() > 4
    (volumes,) = case.glob("*/cellVolume")
    np.testing.assert_allclose(mesh.volumes, read_cell_values(volumes, mesh.n_cells), rtol=1e-6)
    write_vtu(case / "f.vtu", mesh, {"k": mesh.volumes})
    assert sum(len(block) for block in meshio.read(case / "f.vtu").cells) == mesh.n_cells


def test_a_mapped_inlet_follows_its_profile(openfoam, tutorials, tmp_path):
    case = copy_tutorial(tutorials / "pitzDailyExptInlet", tmp_path / "case")
    run_foam(openfoam, "blockMesh", case)
    flow, data = read_flow(case), case / "constant/boundaryData/inlet"
    heights, first = np.unique(_read_table(data / "points", True)[0][:, 1], return_index=True)
    centres = flow.mesh.face_centres[flow.mesh.patch("inlet").faces]
    expected = np.interp(centres[:, 1], heights, _read_table(data / "0/U", True)[0][first, 0])
    assert error(flow.boundaries["inlet"]["U"].value[:, 0], expected) < 1e-9


@pytest.mark.parametrize(
    "file",
    ["constant/polyMesh/points", "constant/polyMesh/faces", "constant/polyMesh/owner", "20000/U"],
)
@pytest.mark.parametrize("damage", ["cut", "gap"])
def test_damage_to_a_large_ascii_file_is_named(real_cases, tmp_path, file, damage):
    case = shutil.copytree(
        real_cases / "hill-sst", tmp_path / "case", copy_function=shutil.copyfile
    )
    lines = (case / file).read_text().splitlines(keepends=True)
    (case / file).write_text("".join(lines[:9000] + lines[9003:] * (damage == "gap")))
    with pytest.raises(InputError, match=file):
        read_flow(case)
