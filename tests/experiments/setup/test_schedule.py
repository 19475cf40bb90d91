import pytest

from eddylearn import InputError
from eddylearn.experiments.config.settings import checked, compose_settings
from eddylearn.experiments.setup.schedule import Schedule
from eddylearn.forward.cases import challenge


def schedule(roles, **settings):
    flows = {
        label: {"name": "channel", "role": role, "importance": 1.0 + (label == "a")}
        for label, role in roles.items()
    }
    return Schedule.of({"name": "joint", "flows": flows, **settings})


ROLES = dict.fromkeys("abcde", "training") | {"g": "always", "v": "validation", "w": "warm_up"}


def test_minibatches_follow_the_warm_up_and_cover_every_training_flow():
    plan = schedule(ROLES, batch=2, batch_steps=2, warm_up=1)
    batches = ["".join(plan.batch(step)) for step in range(8)]
    assert batches == ["gw", "adg", "adg", "beg", "beg", "cg", "cg", "adg"]
    assert plan.changes_flows and not any(map(plan.is_whole, range(8)))


def test_a_minibatch_weighs_as_much_as_all_the_flows():
    plan = schedule(ROLES, batch=2)
    assert plan.importance(("a", "d", "g")) == [4.0, 2.0, 1.0]
    assert plan.importance(plan.training) == [2.0, 1.0, 1.0, 1.0, 1.0, 1.0]


def test_without_minibatches_each_step_has_all_the_training_flows():
    plan = schedule(ROLES, batch=5)
    assert "".join(plan.batch(3)) == "abcdeg" and plan.is_whole(3) and not plan.changes_flows


@pytest.mark.parametrize(
    ("roles", "settings", "message"),
    [
        ({"v": "validation"}, {}, "nothing to train on"),
        ({"a": "training"}, {"warm_up": 2}, "case.warm_up cannot be used"),
        ({"a": "test"}, {}, "role"),
    ],
)
def test_a_schedule_that_cannot_be_followed_is_refused(roles, settings, message):
    with pytest.raises(InputError, match=message):
        schedule(roles, **settings)


def test_the_challenge_experiment_keeps_to_the_splits():
    case = checked(compose_settings("train", ["experiment=challenge"]))["case"]
    plan = Schedule.of(case)

    def flows(labels):
        return {case["flows"][label].get("flow") for label in labels} - {None}

    assert flows(plan.training) == set(challenge.split("training"))
    assert flows(plan.validation) == set(challenge.VALIDATION)
    assert flows(plan.with_role("warm_up")) < flows(plan.training)
    assert len(flows(plan.training)) == 27 and plan.is_whole(case["warm_up"])
