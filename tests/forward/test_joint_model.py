import threading

import numpy as np
import pytest

import eddylearn
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Evaluation, Failure, Status
from eddylearn.forward.joint import JointModel


class Line:
    """Predicts slope x the first weight, and fails above `limit`."""

    def __init__(self, slope, limit=np.inf):
        self.slope = slope
        self.limit = limit

    def evaluate(self, weights):
        failure = Failure(Status.NOT_CONVERGED, "too steep")
        results = [failure if w[0] > self.limit else self.slope * w[:1] for w in weights]
        return Evaluation.collect(results, 1)

    def jvp(self, weights, tangents):
        if weights[0] > self.limit:
            raise SolverError("no solution")
        return self.slope * tangents[:, :1]

    def vjp(self, weights, cotangents):
        return self.jvp(weights, cotangents)


def joint(*parts):
    return JointModel(parts, [1] * len(parts))


def test_a_member_that_fails_in_one_flow_still_speaks_for_the_others():
    evaluation = joint(Line(1.0), Line(10.0, 2.5)).evaluate(np.array([[1.0], [2.0], [3.0]]))
    assert evaluation.ok.all()
    np.testing.assert_array_equal(evaluation.predictions, [[1, 10], [2, 20], [3, 15]])


def test_a_member_that_fails_in_every_flow_fails():
    evaluation = joint(Line(1.0, 2.0), Line(1.0, 1.5)).evaluate(np.array([[1.0], [3.0]]))
    assert evaluation.ok.tolist() == [True, False]
    assert evaluation.reasons[1] == "flow 1: too steep"


def test_a_step_may_leave_a_tenth_of_the_flows_unsolved():
    model = joint(*[Line(1.0)] * 8, Line(5.0, 3.0), Line(7.0, 1.5))
    assert not model.evaluate(np.array([[2.0]])).ok[0], "nothing is known of the last flow yet"
    model.evaluate(np.array([[1.0]]))
    weights = np.array([2.0])
    np.testing.assert_array_equal(model.evaluate(weights[None]).predictions[0, -3:], [2, 10, 7])
    np.testing.assert_array_equal(model.jvp(weights, np.eye(1))[0, -3:], [1, 5, 0])
    assert model.vjp(weights, np.ones((1, 10))) == 13
    assert model.evaluate(np.array([[4.0]])).reasons == ("flow 9: too steep",)
    with pytest.raises(SolverError):
        model.jvp(np.array([4.0]), np.eye(1))


def test_a_step_has_to_solve_each_of_a_few_flows():
    model = joint(Line(1.0), Line(1.0, 1.5))
    model.evaluate(np.array([[1.0]]))
    assert not model.evaluate(np.array([[2.0]])).ok[0]


def test_many_flows_are_solved_side_by_side(monkeypatch):
    monkeypatch.setenv("EDDYLEARN_THREADS", "2")
    meeting = threading.Barrier(2, timeout=20)

    class Waiting(Line):
        def evaluate(self, weights):
            meeting.wait()
            return super().evaluate(weights)

    model = joint(*map(Waiting, (1.0, 2.0, 3.0, 4.0)))
    np.testing.assert_array_equal(model.evaluate(np.ones((1, 1))).predictions, [[1, 2, 3, 4]])


def test_a_lone_flow_keeps_its_importance():
    problem = eddylearn.Problem(Line(1.0), [1.0], 0.5, eddylearn.Prior([0.0], 1.0))
    assert eddylearn.stack_problems([problem], [3.0]).misfit(np.zeros(1)) == pytest.approx(12)
