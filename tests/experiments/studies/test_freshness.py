"""The tables use a stored run only if today's settings would make it again."""

import json

import pytest

from eddylearn.experiments.config.settings import compose_settings
from eddylearn.experiments.outputs.run_folder import write_settings
from eddylearn.experiments.studies.tables.freshness import unfinished
from eddylearn.experiments.studies.tables.plan import Sweep


@pytest.mark.parametrize("earlier_default", [None, "learner.spread=0.123", "case.noise=0.5"])
def test_a_run_from_other_defaults_is_set_aside_and_made_again(earlier_default, tmp_path):
    sweep = Sweep(tmp_path / "runs", "duct", "train", ("case=duct",), "seed", (0,))
    folder = sweep.runs[0].folder
    folder.mkdir(parents=True)
    write_settings(folder, compose_settings("train", [earlier_default or "seed=0"]))
    result = {"format_version": 1, "status": "converged", "steps": 3}
    (folder / "result.json").write_text(json.dumps(result))

    outdated = earlier_default is not None
    assert unfinished([sweep], tmp_path / "outdated") == [sweep] * outdated
    assert folder.exists() != outdated
    assert len(list(tmp_path.glob("outdated/*/duct/0/result.json"))) == outdated
