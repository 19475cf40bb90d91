"""What the first release offered, as make_released_names.py lists it, is still there."""

import importlib
import json
import operator
import pkgutil
import runpy

import pytest
import yaml
from helpers import ROOT, run_cli
from omegaconf import OmegaConf

import eddylearn
from eddylearn.experiments.config.overrides import given, written
from eddylearn.experiments.config.plugins import GROUP
from eddylearn.experiments.config.released import inherited
from eddylearn.experiments.config.settings import checked, compose_settings, flatten
from eddylearn.experiments.outputs.run_folder import changed_settings

FOLDER = ROOT / "tests/compatibility"
RELEASED = json.loads((FOLDER / "released_names.json").read_text())
parameters = runpy.run_path(str(FOLDER / "make_released_names.py"))["parameters"]

# Internals, which the release's manual said might change, of parts that no longer exist.
WITHDRAWN = {
    "forward.openfoam.files": "parse",
    "forward.openfoam.lists": "is_binary",
    "forward.options": "Rule RULES",
    "forward.rans.dissection": "Front",
    "forward.rans.linear": "analyse",
}


def test_every_module_and_name_imports():
    missing = {}
    for module, names in RELEASED["modules"].items():
        present = importlib.import_module(f"eddylearn.{module}")
        if gone := [name for name in names.split() if not hasattr(present, name)]:
            missing[module] = " ".join(gone)
    assert missing == WITHDRAWN


def test_a_moved_module_is_the_present_one_and_no_copy():
    from eddylearn.experiments.run_folder import Run
    from eddylearn.experiments.tables import plan

    assert Run is eddylearn.Run
    assert plan is importlib.import_module("eddylearn.experiments.studies.tables.plan")


def test_the_public_api_takes_its_released_arguments():
    for name, before in RELEASED["api"].items():
        now = parameters(operator.attrgetter(name)(eddylearn))
        if before is None:
            continue
        positional = [entry for entry in before if "POSITIONAL" in entry[1]]
        assert [entry[:2] for entry in now[: len(positional)]] == [e[:2] for e in positional], name
        defaults = {entry[0]: entry[2] for entry in now if "VAR_" not in entry[1]}
        for key, kind, default in before:
            if "VAR_" in kind:
                assert kind in [entry[1] for entry in now], name
            else:
                assert default in (None, defaults.pop(key)), f"{name}({key})"
        assert None not in defaults.values(), f"{name} has a new required argument"


def composed(capsys, command, *overrides):
    assert run_cli(*command.split(), *overrides, "--cfg", "job") == 0
    return dict(flatten(yaml.safe_load(capsys.readouterr().out)))


@pytest.mark.parametrize("command", RELEASED["settings"])
def test_every_setting_can_be_given(command, capsys):
    before = dict(RELEASED["settings"][command])
    before.pop("learner_name", None)
    now = composed(capsys, command, *(f"{key}={written(value)}" for key, value in before.items()))
    assert before.items() <= now.items()


@pytest.mark.parametrize(
    "command", [c for c in RELEASED["settings"] if "network=" in c or "paper" in c]
)
def test_a_named_network_stays_as_it_was(command, capsys):
    before = {k: v for k, v in RELEASED["settings"][command].items() if k.startswith("network.")}
    assert before.items() <= composed(capsys, command).items()


@pytest.mark.parametrize("command", [c for c in RELEASED["settings"] if c.startswith("train")])
def test_a_released_run_resumes_with_its_own_settings_whatever_todays_are(command, tmp_path):
    stored = OmegaConf.create()
    for key, value in RELEASED["settings"][command].items():
        OmegaConf.update(stored, key, value)
    OmegaConf.save(stored, tmp_path / "settings.yaml")
    (tmp_path / "checkpoint.npz").touch()
    overrides = [*command.split()[1:], "resume=true"]
    settings, _ = inherited(compose_settings("train", overrides), tmp_path, given(overrides))
    assert changed_settings(tmp_path, checked(settings)) == {}


def test_every_target_resolves():
    targets = {values.get("learner._target_") for values in RELEASED["settings"].values()} - {None}
    assert len(targets) == 6
    for target in [*targets, "eddylearn.experiments.sweep.SweepPage"]:
        assert isinstance(pkgutil.resolve_name(target), type)
    assert GROUP == "eddylearn.learners"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("--help", "train predict tables data"),
        ("--version", "."),
        ("data --help", "fetch"),
        ("tables --help", "--table --quick --out --jobs --settings defaults paper"),
        ("tables --help", "duct hill architecture sparse generalisation uncertainty"),
    ],
)
def test_the_commands_keep_their_flags(command, words, capsys):
    assert run_cli(*command.split()) == 0
    output = capsys.readouterr().out
    assert [word for word in words.split() if word not in output] == []
