import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import NO_WEIGHTS, SMALL_DUCT, SMALL_HILL, error

import eddylearn
from eddylearn.experiments.training.loop import Fit, advance
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.closure.initial import exact_weights
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.models import jax_model
from eddylearn.forward.rans.equations.fields import node_fields
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import COLD, RESTART, Solver
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.support.profile import CALLS
from eddylearn.learners.gauss_newton import sensitivities


@pytest.fixture(scope="module", params=[SMALL_DUCT, SMALL_HILL], ids=["duct", "hill"])
def problem(request):
    with eddylearn.open_problem(*request.param, "case.tolerance=1e-11") as posed:
        yield posed


def members(problem, count, scale):
    draws = np.random.default_rng(0).normal(size=(count, len(problem.prior.mean)))
    return problem.prior.mean + scale * problem.prior.deviation * draws


def test_an_ensemble_shares_one_factorisation_and_agrees_with_newton(problem):
    model, weights = problem.forward, members(problem, 6, 0.05)
    model.evaluate(weights.mean(axis=0)[None])
    before = CALLS["factorisation"]
    states = model.states(weights)
    assert CALLS["factorisation"] - before <= 1
    alone = model.solver.newton(model.closure, weights[3], model.baseline, RESTART)
    assert (
        model.solver.distance(states[3], alone) < 1e-9 < model.solver.distance(states[3], states[2])
    )


def test_a_bad_member_fails_alone(problem):
    weights = members(problem, 4, 0.02)
    weights[1, 5] = np.nan
    evaluation = problem.forward.evaluate(weights)
    assert evaluation.status == (Status.OK, Status.NOT_FINITE, Status.OK, Status.OK)
    assert np.isnan(evaluation.predictions[1]).all() and "NaN" in evaluation.reasons[1]


def test_a_member_that_does_not_converge_is_never_used(problem, monkeypatch):
    monkeypatch.setattr(problem.forward, "stragglers", 0)
    near, far = members(problem, 1, 0.01)[0], members(problem, 1, 100)[0]
    evaluation = problem.forward.evaluate(np.stack([near, far, 2 * problem.prior.mean - far]))
    assert evaluation.status[:2] == (Status.OK, Status.NOT_CONVERGED)
    assert np.isnan(evaluation.predictions[1]).all()


def test_derivatives_match_central_differences(problem):
    model, (weights, direction), step = problem.forward, members(problem, 2, 0.2), 3e-5
    direction = (direction - problem.prior.mean) / np.linalg.norm(direction - problem.prior.mean)
    behind, ahead = model.evaluate(
        np.stack([weights - step * direction, weights + step * direction])
    ).predictions
    expected = problem.noise.whiten(ahead - behind) / (2 * step)
    assert error(sensitivities(problem, weights) @ direction, expected) < 1e-5

    predict = eddylearn.as_jax_function(model, len(problem.observations))

    def loss(w):
        return jnp.sum(((predict(w) - problem.observations) / problem.noise.deviations) ** 2)

    slope = -2 * problem.residuals(np.asarray(predict(weights))) @ expected
    assert jax.grad(loss)(weights) @ direction == pytest.approx(slope, rel=1e-5)
    assert jax.jit(jax.grad(loss))(weights) @ direction == pytest.approx(slope, rel=1e-5)
    gradient = eddylearn.Adjoint().data_gradient(
        problem, weights, np.asarray(predict(weights)), None
    )[0]
    assert gradient @ direction == pytest.approx(slope / 2, rel=1e-5)


@pytest.mark.parametrize("transport", TRANSPORT_MODELS)
def test_an_untrained_network_is_exactly_the_baseline(transport):
    solver, closure = (
        Solver(duct_flow(duct_mesh(12), transport)),
        TBNN.create(Architecture(production=True)),
    )
    state = first_guess(solver.system)
    solver.system.table(state)[:, 0] *= 5  # strain enough for SST's limiter
    ours = solver.residual(closure, exact_weights(closure, 0), state)
    np.testing.assert_allclose(
        ours, solver.residual(Linear(), NO_WEIGHTS, state), rtol=1e-10, atol=1e-10
    )
    if transport == "kOmegaSST":
        fields = jax.jit(node_fields)(solver.system, closure, exact_weights(closure, 0), state)
        unlimited = np.exp(solver.system.table(state)[:, -2] - solver.system.table(state)[:, -1])
        assert np.median(fields.nut[:144] / unlimited) < 0.9


def test_collapsed_turbulence_is_reported():
    flow = duct_flow(duct_mesh(12), "LaunderSharmaKE")
    solver = Solver(dataclasses.replace(flow, viscosity=0.01))
    result = solver.newton(Linear(), NO_WEIGHTS, first_guess(solver.system), COLD)
    assert isinstance(result, Failure) and result.status is Status.LAMINARISED


@pytest.mark.parametrize(
    "learner",
    [
        eddylearn.IEnKS(members=9, spread=0.01),
        eddylearn.GaussNewton(),
        eddylearn.Adjoint(),
        eddylearn.EnsembleGradient(members=9),
    ],
    ids=type,
)
def test_nothing_recompiles_between_steps(learner):
    compilations, counts = [], []

    def listen(event, duration, **_):
        compilations.extend([event] * event.endswith("jaxpr_to_mlir_module_duration"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        jax.jit(lambda x: x + 1)(1.0)
        assert compilations, "the listener must see a compilation"
        with eddylearn.open_problem(*SMALL_DUCT) as problem:
            advance(
                problem,
                learner,
                Fit.untrained(problem),
                5,
                0,
                after_step=lambda _: counts.append(len(compilations)),
            )
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert counts == [counts[0]] * 5


def test_continuation_from_the_baseline_reaches_the_same_solution(problem):
    model, weights = problem.forward, members(problem, 1, 0.5)[0]
    staged = model._by_continuation(weights, Failure(Status.NOT_CONVERGED, "planted"))
    direct = model.solver.newton(model.closure, weights, model.baseline, RESTART)
    assert (
        model.solver.distance(staged, direct) < 1e-9 < model.solver.distance(staged, model.baseline)
    )


def test_slack_saves_iterations_and_costs_little_of_the_spread(problem, monkeypatch):
    model, weights = problem.forward, members(problem, 6, 0.05)
    monkeypatch.setattr(model.solver, "tolerance", 1e-6)
    model.evaluate(weights)

    def evaluated(slack):
        monkeypatch.setattr(model, "slack", slack)
        before = CALLS["solves"]
        return model.evaluate(weights).predictions, CALLS["solves"] - before

    (exact, most), (loose, fewer) = evaluated(0.0), evaluated(0.02)
    assert fewer < most
    assert error(loose - exact.mean(axis=0), exact - exact.mean(axis=0)) < 0.01


def test_members_that_fail_on_older_factors_get_new_ones(problem, monkeypatch):
    model, weights = problem.forward, members(problem, 4, 0.05)
    monkeypatch.setattr(model.solver, "tolerance", 1e-6)
    monkeypatch.setattr(model, "stragglers", 0)
    model.release()
    expected = model.evaluate(weights).predictions
    here = model.anchor_at(weights.mean(axis=0))
    elsewhere = here._replace(solution=here.solution + 1e-3 * model.solver.step_scale)
    monkeypatch.setattr(jax_model, "_REUSE_DISTANCE", 1e-4)
    older = model._linearisation(elsewhere)
    monkeypatch.setattr(older, "solve", lambda right: np.full_like(right, np.nan))
    found = model.evaluate(weights)
    assert found.ok.all()
    assert error(found.predictions, expected) < 1e-5
