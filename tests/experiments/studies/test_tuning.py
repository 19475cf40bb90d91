import csv

import numpy as np
import pytest
from helpers import run_cli

from eddylearn.experiments.config.settings import checked
from eddylearn.experiments.config.tuning import read_table
from eddylearn.experiments.studies import hill_shapes
from eddylearn.experiments.studies.tuning import search
from eddylearn.forward.cases import challenge
from eddylearn.forward.cases.builtin import DNS_SLOPES
from eddylearn.forward.mesh.hill import hill_length

ROWS = [row for row in read_table() if row.tuning == "ours"]


def test_every_learner_has_six_distinct_trials():
    for row in ROWS:
        options = search.candidates(row.case, row.learner)
        assert len({str(values) for values in options}) == len(options) == 6
        checked(search.settings_of(row.with_values(options[-1])))


def test_no_choice_is_made_on_a_reported_hill():
    shapes = dict([hill_shapes.TUNING_SHAPE, *hill_shapes.VALIDATION_SHAPES.items()])
    assert shapes.keys() <= set(challenge.split("training"))
    for name, alpha in shapes.items():
        if alpha in DNS_SLOPES:
            assert abs(int(name.split("_")[2]) / 1000 - hill_length(alpha)) > 1


def test_tune_keeps_the_best_trial_and_runs_none_twice(tmp_path, monkeypatch):
    arguments = ("tune", "--case", "duct", "--learner", "eki", "--out", tmp_path)
    compose = search.settings_of
    monkeypatch.setattr(search, "settings_of", lambda row: compose(row._replace(steps="1")))
    assert run_cli(*arguments) == 0
    monkeypatch.setattr(search, "_attempt", lambda *_: pytest.fail("a trial ran again"))
    assert run_cli(*arguments) == 0

    trials = [line.split(" | ") for line in (tmp_path / "trials.md").read_text().splitlines()[4:]]
    best = trials[np.argmin([float(trial[3]) for trial in trials])]
    with (tmp_path / "table.csv").open() as stream:
        rows = list(csv.reader(stream))[1:]
    for before, after in zip(read_table(), rows, strict=True):
        if before[:4] == ("ours", "duct", "", "eki"):
            assert set(best[2].split()) <= set(after[5].split()) and "yes" in best[-1]
        else:
            assert list(before) == after
