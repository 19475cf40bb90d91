"""Each model, condition and source against OpenFOAM itself: read, solved and written back."""

import re
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from foam_cases import CASES
from helpers import NO_WEIGHTS, edit, error, run_foam

import eddylearn
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.openfoam.read.case import read_cell_values, read_flow
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.write.case import write_case, write_control
from eddylearn.forward.openfoam.write.restart import Restart
from eddylearn.forward.rans.equations.conditions import RULES, rule_for
from eddylearn.forward.rans.equations.fields import compiled_fields
from eddylearn.forward.rans.finite_volume.grid import patch_nodes
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.rans.transport import LAMINAR, TRANSPORT_MODELS, variables_of

QUICK = ("far_field", "laminar_jump")
SOLVED = [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in CASES]


@pytest.fixture(scope="module")
def solved(openfoam, tmp_path_factory):
    """The case with OpenFOAM's solution, the flow that was read before that, and the solution."""

    @cache
    def solve(name):
        case = CASES[name].write(tmp_path_factory.mktemp(name))
        run_foam(openfoam, "blockMesh", case)
        flow = read_flow(case)
        log = run_foam(openfoam, CASES[name].application, case)
        assert float(re.findall(r"for Ux, Initial residual = (\S+),", log)[-1]) < 1e-6
        return case, flow, case / str(CASES[name].iterations)

    return solve


def cell_values(flow, folder):
    turbulence = [variable.name for variable in variables_of(flow.transport)]
    names = ["U", "p", *turbulence, *["nut"] * bool(turbulence)]
    size = flow.mesh.n_cells
    return {
        name: read_cell_values(folder / name, size, (3,) * (name == "U"))
        if (folder / name).exists()
        else np.zeros(size)  # boundaryFoam has no pressure
        for name in names
    }


def pressure_error(ours, theirs, velocity):
    return np.std(ours - theirs) / np.mean(velocity**2 / 2) / 3


@pytest.mark.parametrize("name", SOLVED)
def test_our_solution_from_cold_is_openfoams(solved, name):
    _, flow, last = solved(name)
    assert flow.start is None
    solver = Solver(flow)
    state = solver.solve_cold(Linear(), NO_WEIGHTS)
    fields = compiled_fields(solver.system, Linear(), NO_WEIGHTS, state)
    ours = solver.system.unpack(state) | {"nut": fields.nut[: flow.mesh.n_cells]}
    theirs = cell_values(flow, last)
    assert pressure_error(ours["p"], theirs.pop("p"), theirs["U"]) < 0.01
    for field, values in theirs.items():
        assert error(ours[field], values) < (0.005 if field == "U" else 0.02), field
    # A condition that is wrong on one patch need not show in the norm of the whole field.
    for patch, nodes in patch_nodes(flow.mesh).items():
        for field, condition in flow.boundaries[patch].items():
            has_formula = (
                rule_for(field, condition.kind).apply and condition.kind != "zero_gradient"
            )
            if field in ("U", "k", "nut") and has_formula:
                entry = read_dictionary(last / field).section("boundaryField").section(patch)
                values = np.asarray(getattr(fields, field))[nodes]
                wanted = entry.array("value", values.shape)
                slack = (0.005 if field == "U" else 0.02) * np.linalg.norm(wanted)
                assert np.linalg.norm(values - wanted) <= slack + 1e-6 * flow.viscosity, patch


@pytest.mark.parametrize("name", SOLVED)
def test_the_fields_that_openfoam_writes_describe_the_same_flow(solved, name):
    case, flow, last = solved(name)
    later = read_flow(case)
    assert later.notes == flow.notes
    np.testing.assert_array_equal(later.start["U"], cell_values(flow, last)["U"])


@pytest.mark.parametrize("name", SOLVED)
def test_a_written_case_holds_simplefoam_at_the_same_solution(solved, openfoam, tmp_path, name):
    """Through a restart vector, as forward=openfoam runs it."""
    case, flow, last = solved(name)
    theirs = cell_values(flow, last)
    write_case(tmp_path, flow, theirs, case)
    write_control(tmp_path, 1)
    run_foam(openfoam, "simpleFoam", tmp_path)
    restart = Restart(tmp_path / "1", flow.mesh, [v.name for v in variables_of(flow.transport)])
    restart.write(tmp_path / "0", restart.read(tmp_path / "1"))
    write_control(tmp_path, 300)
    run_foam(openfoam, "simpleFoam", tmp_path)
    ours = cell_values(flow, tmp_path / "300")
    assert pressure_error(ours["p"], theirs.pop("p"), theirs["U"]) < 1e-3
    for field, values in theirs.items():
        assert error(ours[field], values) < 1e-3, field


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("name", ["far_field", "laminar_jump", "boundaryFoam"])
def test_forward_openfoam_predicts_the_same_flow(solved, tmp_path, name):
    case, flow, last = solved(name)
    run = eddylearn.predict(
        "baseline", case="openfoam", case__path=case, forward="openfoam", out=tmp_path, quiet=True
    )
    assert error(run.fields["U"], cell_values(flow, last)["U"]) < 1e-3


@pytest.mark.slow
def test_the_small_cases_use_every_model_and_every_rule(solved):
    flows = [solved(name)[1] for name in CASES]
    # The hill's reference solutions, in test_references.py, are Launder and Sharma's.
    assert {flow.transport for flow in flows} == {*TRANSPORT_MODELS, LAMINAR} - {"LaunderSharmaKE"}
    used = {
        rule_for(field, condition.kind)
        for flow in flows
        for conditions in flow.boundaries.values()
        for field, condition in conditions.items()
    }
    missed = [rule for rule in RULES if (rule.apply or rule.impose) and rule not in used]
    assert [(rule.kind, rule.fields) for rule in missed if not rule.foundation] == []


def test_the_foundations_epsilon_is_that_of_low_re_correction(solved, tmp_path):
    case, flow, _ = solved("sublayer")
    copy = shutil.copytree(case, tmp_path / "case", ignore=shutil.ignore_patterns("600"))
    edit(copy / "0/epsilon", "lowReCorrection on", "")
    wanted = flow.boundaries["top"]["epsilon"].options
    assert read_flow(copy, flavour="foundation").boundaries["top"]["epsilon"].options == wanted
    assert read_flow(copy, flavour="com").boundaries["top"]["epsilon"].options != wanted


@pytest.mark.slow
def test_a_duct_that_the_foundations_openfoam_solved_is_reproduced(dns):
    if not (case := dns / "challenge/DUCT/AR_1_Ret_180").is_dir():
        pytest.skip("needs the Closure Challenge's cases")
    flow = read_flow(case)
    assert "wall_function_foundation" in {found["omega"].kind for found in flow.boundaries.values()}
    solver = Solver(replace(flow, start=None))
    ours = solver.system.unpack(solver.solve_cold(Linear(), NO_WEIGHTS))
    for field, tolerance in (("U", 0.005), ("k", 0.02), ("omega", 0.02)):
        assert error(ours[field], flow.start[field]) < tolerance, field
