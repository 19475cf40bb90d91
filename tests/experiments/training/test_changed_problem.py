"""`resume=true` continues the problem that a run began with, or says what has changed."""

import dataclasses
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import contents, duct_as_case, run_cli, small_duct_flow

import eddylearn
from eddylearn.forward.rans.flow import Condition, Scheme

pytestmark = pytest.mark.usefixtures("undrawn")

SETTINGS = [
    "case=openfoam",
    "case.path=case",
    "case.observations=probes.csv",
    "network=5x2",
    "learner.members=8",
    "bands=false",
    "hydra.run.dir=run",
]
# y, z, Ux, Uy and their uncertainty
PROBES = np.array(
    [
        [0.30, 0.20, 1.05, 0.004, 0.01],
        [0.20, 0.40, 1.00, -0.003, 0.01],
        [0.45, 0.35, 1.10, 0.002, 0.01],
    ]
)


def write_probes(rows, separator=","):
    header = separator.join(["y", "z", "Ux", "Uy", "sigma"])
    np.savetxt("probes.csv", rows, delimiter=separator, header=header, comments="")


@pytest.fixture(scope="module")
def after_one_step(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problem")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        duct_as_case(folder / "case")
        write_probes(PROBES)
        assert run_cli("train", *SETTINGS, "steps=1") == 0
    return folder


@pytest.fixture
def run(after_one_step, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(after_one_step, tmp_path / "copy"))
    return eddylearn.Run("run")


def refusal(run, capsys, steps=2):
    before = contents(run.folder)
    assert run_cli("train", *SETTINGS, f"steps={steps}", "resume=true") == 2
    assert contents(run.folder) == before
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("factors", "named"),
    [
        ([1.01, 1, 1, 1, 1], "the positions of Ux"),
        ([1, 1, 1, -1, 1], "a change in the values of Uy\n"),
        ([1, 1, 1.00001, 1, 1], "a change in the values of Ux\n"),
        ([1, 1, 1, 1, 1.0001], "the uncertainty of Ux"),
    ],
    ids=["moved probes", "flipped signs", "a last digit", "other noise"],
)
def test_changed_observations_are_named(run, factors, named, capsys):
    write_probes(PROBES * factors)
    assert named in refusal(run, capsys)


def moved_points(flow):
    return {"mesh": replace(flow.mesh, points=flow.mesh.points * [1, 1.0001, 1])}


def moving_wall(flow):
    patch, conditions = next(iter(flow.boundaries.items()))
    sliding = {"U": Condition("fixed", np.array([0.1, 0, 0]))}
    return {"boundaries": {**flow.boundaries, patch: {**conditions, **sliding}}}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda flow: {"viscosity": 1.001 * flow.viscosity}, "the viscosity"),
        (lambda flow: {"mean_velocity": (1.1, 0.0, 0.0)}, "the mean velocity"),
        (lambda flow: {"coefficients": {"C2": 1.9}}, "the coefficients"),
        (lambda flow: {"schemes": {**flow.schemes, "U": Scheme("upwind")}}, "the schemes"),
        (moved_points, "the mesh"),
        (moving_wall, "the condition of U on"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_changed_flow_is_named(run, change, named, capsys):
    flow = small_duct_flow()
    shutil.rmtree("case")
    duct_as_case(run.folder.with_name("case"), replace(flow, **change(flow)))
    assert named in refusal(run, capsys)


def test_a_finished_run_is_not_passed_off_as_that_of_new_data(run, capsys):
    write_probes(PROBES * [1, 1, 1, -1, 1])
    assert "the values of Uy" in refusal(run, capsys, steps=1)


def test_another_model_to_start_from_is_named(run, capsys):
    arguments = ["train", *SETTINGS, "start_from=run", "hydra.run.dir=next", "resume=true"]
    assert run_cli(*arguments, "steps=1") == run_cli(*arguments, "steps=1") == 0
    model = eddylearn.load_model(run)
    model._replace(weights=model.weights / 2).save(run.folder / "model.npz")
    for steps in (1, 2):
        assert run_cli(*arguments, f"steps={steps}") == 2
        assert "a change in the model of start_from\n" in capsys.readouterr().err


def test_the_same_data_in_another_layout_resumes(run):
    write_probes(PROBES, separator=";")
    assert run_cli("train", *SETTINGS, "steps=2", "resume=true") == 0
    assert run.result["steps"] == 2


def test_a_released_run_has_no_fingerprint_but_its_misfit_shows_moved_probes(run, capsys):
    (run.folder / "inputs.json").unlink(missing_ok=True)
    write_probes(PROBES * [0.2, 0.2, 1, 1, 1])
    assert "its flow or its observations have changed" in refusal(run, capsys)


def test_every_part_of_a_flow_is_in_its_fingerprint():
    """So that a part which is added later cannot be forgotten."""
    from eddylearn.experiments.outputs.fingerprint import changes, of_flow

    flow = small_duct_flow()
    parts = {field.name for field in dataclasses.fields(flow)}
    for name in parts - {"start", "coarse", "notes", "boundaries"}:
        other = dataclasses.replace(flow, **{name: (0.25, "other")})
        assert changes(of_flow(flow), of_flow(other)) == [f"the {name.replace('_', ' ')}"]
