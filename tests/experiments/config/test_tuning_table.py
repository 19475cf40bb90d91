import pytest

from eddylearn.experiments.config.overrides import given
from eddylearn.experiments.config.released import released_network
from eddylearn.experiments.config.settings import checked, compose_settings
from eddylearn.experiments.config.tuning import read_table

LEARNERS = ("ienks", "eki", "ensemble_gradient", "adjoint", "direct", "gauss_newton")


def composed(*overrides):
    implied = released_network(given(overrides))  # as every command does
    return checked(compose_settings("train", [*implied, *overrides]))


@pytest.mark.parametrize(
    "choice", ["case=duct", "case=hill", "experiment=paper_duct", "experiment=paper_hill"]
)
def test_every_learner_has_the_same_data_noise_closure_and_prior(choice):
    every = [composed(choice, f"learner={name}") for name in LEARNERS]
    for settings in every[1:]:
        assert (settings["case"], settings["network"]) == (every[0]["case"], every[0]["network"])
    widths = {settings["learner"].get("prior_width") for settings in every}
    assert len(widths - {None}) == 1


def test_the_narrower_row_wins():
    assert composed("experiment=paper_duct")["learner"]["spread"] == 0.1
    assert composed("experiment=paper_hill")["learner"]["spread"] == 0.02
    assert composed("case=hill", "tuning=paper")["learner"]["max_change"] is None
    assert composed("case=hill", "tuning=paper")["network"]["width"] == 16
    assert composed("experiment=paper_hill", "forward=openfoam")["learner"]["spread"] == 0.03
    assert composed("experiment=paper_hill", "learner.spread=0.5")["learner"]["spread"] == 0.5


def test_no_two_rows_answer_the_same_choices():
    keys = [row[:4] for row in read_table()]
    assert len(set(keys)) == len(keys)
    tuned = {key[1::2] for key in keys if key[0] == "ours"}
    assert tuned == {(flow, learner) for flow in ("duct", "hill") for learner in LEARNERS}
