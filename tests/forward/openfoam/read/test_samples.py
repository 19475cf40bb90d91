"""The made-up cases of `samples/`, each of which the first release got wrong."""

from dataclasses import replace

import numpy as np
import pytest
from foam_samples import SAMPLES, sample, unsolved
from helpers import NO_WEIGHTS, error, run_foam

from eddylearn import InputError
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.run.block_mesh import block_mesh
from eddylearn.forward.openfoam.write.case import write_case, write_control
from eddylearn.forward.rans.solver import Solver


@pytest.fixture
def read(tmp_path):
    return lambda name: read_flow(sample(name, tmp_path))


def inlet(flow):
    return np.broadcast_to(flow.boundaries["inlet"]["U"].value, (10, 3))


@pytest.mark.parametrize(
    "name",
    [
        "function1_dictionary",
        "units_after_value",
        "units_named",
        "binary_single_precision",
        "binary_big_endian",
    ],
)
def test_other_spellings_give_the_plain_flow(read, name):
    plain = read("plain")
    flow = read(name)
    assert flow.notes == () and flow.viscosity == pytest.approx(1e-5, rel=1e-12)
    np.testing.assert_allclose(inlet(flow), inlet(plain), atol=1e-12)
    np.testing.assert_allclose(flow.mesh.centres, plain.mesh.centres, atol=1e-6)
    for field in plain.start if name.startswith("binary") else ():
        assert error(flow.start[field], plain.start[field]) < 1e-5


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("porosityProperties", "porosityProperties.*\n.*\n.*porous zones"),
        ("p_in_Pa", "dimensions in .*0/p(.*\n)+.*divide the pressure by the density"),
        ("ras_viscosityModel", "RAS/viscosityModel(.*\n)+.*powerLaw"),
    ],
)
def test_other_physics_is_refused_by_name(read, name, message):
    with pytest.raises(InputError, match=message):
        read(name)


def test_a_jump_drives_the_flow(read):
    flow = read("cyclic_fixedJump")
    solver = Solver(replace(flow, start=None))
    ours = solver.system.unpack(solver.solve_cold(Linear(), NO_WEIGHTS))
    assert ours["U"][:, 0].mean() == pytest.approx(1.15, abs=0.01)
    assert error(ours["U"], flow.start["U"]) < 0.005
    assert error(ours["k"], flow.start["k"]) < 0.02


def test_the_newest_mesh_goes_with_the_stored_solution(read):
    plain = read("plain")
    flow = read("mesh_in_time_folder")
    assert "The mesh is that in 1/polyMesh." in flow.notes
    assert not np.allclose(flow.mesh.centres, plain.mesh.centres)
    ours, theirs = (np.lexsort(each.mesh.centres.round(6).T) for each in (flow, plain))
    assert error(flow.start["U"][ours], plain.start["U"][theirs]) < 1e-4


def test_conditions_come_from_where_the_run_would_start(read, tmp_path):
    flow = read("edited_0_after_solving")
    assert (inlet(flow)[:, 0] == 2).all() and "600 differs: U on inlet" in flow.notes[0]
    latest = {"system/controlDict": ("startFrom startTime", "startFrom latestTime")}
    flow = read_flow(sample("edited_0_after_solving", tmp_path / "latest", latest))
    assert (inlet(flow)[:, 0] == 1).all() and "0 differs: U on inlet" in flow.notes[0]


def test_the_foundations_files_are_preferred_with_a_note(read):
    flow = read("both_property_files")
    theirs = SAMPLES / "both_property_files/constant"
    assert flow.viscosity == read_dictionary(theirs / "physicalProperties").number("nu") != 1e-5
    for name in ("transportProperties", "turbulenceProperties"):
        assert f"constant/{name} is passed over" in " ".join(flow.notes)


def test_a_flow_rates_profile_is_a_seventh_power(read):
    speeds = inlet(read("flowRate_profile"))[:, 0]
    assert speeds.mean() == pytest.approx(1)
    assert speeds[0] / speeds[4] == pytest.approx((0.05 / 0.45) ** (1 / 7))


def test_the_nearest_point_is_mapped_as_openfoam_does(read, tmp_path):
    written = read_dictionary(SAMPLES / "mapped_nearest/1/U").section("boundaryField")
    theirs = written.section("inlet").array("value", (10, 3))
    np.testing.assert_allclose(inlet(read("mapped_nearest")), theirs, atol=1e-6)
    spelling = "uniformFixedValue; uniformValue {type mappedFile; fieldTable U; mapMethod nearest;}"
    older = "timeVaryingMappedFixedValue; mapMethod nearest; offset (0 0 0); setAverage off;"
    case = sample("mapped_nearest", tmp_path / "newer", {"0/U": (older, spelling)})
    np.testing.assert_allclose(inlet(read_flow(case)), theirs, atol=1e-6)


def test_a_decomposed_case_is_told_what_to_run(read, tmp_path):
    assert "processor*" in (note := read("decomposed").notes[0]) and "reconstructPar" in note
    with pytest.raises(InputError, match="reconstructParMesh"):
        read_flow(sample("decomposed", tmp_path / "bare", {"constant/polyMesh": None}))


def test_simplefoam_accepts_our_copy_of_a_loosely_matched_cyclic(openfoam, tmp_path):
    case = sample("cyclic_matchTolerance", tmp_path)
    flow = read_flow(case)
    write_case(tmp_path / "copy", flow, flow.start | {"nut": np.zeros(120)}, case)
    write_control(tmp_path / "copy", 1)
    run_foam(openfoam, "simpleFoam", tmp_path / "copy")
    assert (tmp_path / "copy/1/U").is_file()


def test_a_case_without_a_mesh_is_meshed_in_a_copy(openfoam, tmp_path, monkeypatch):
    plain = read_flow(unsolved(tmp_path / "meshed"))
    case = unsolved(tmp_path, {"constant/polyMesh": None})
    flow = read_flow(case, mesher=block_mesh)
    np.testing.assert_allclose(flow.mesh.centres, plain.mesh.centres, atol=1e-5)
    assert "blockMesh" in flow.notes[0] and not (case / "constant/polyMesh").exists()
    (case / "system/snappyHexMeshDict").touch()
    with pytest.raises(InputError, match="also needs snappyHexMesh"):
        read_flow(case, mesher=block_mesh)
    (case / "system/snappyHexMeshDict").unlink()
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="blockMesh is not on the PATH"):
        read_flow(case, mesher=block_mesh)
