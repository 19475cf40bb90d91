"""What a training refuses before its first solve. `eddylearn check` runs the same list."""

from collections.abc import Callable
from functools import partial

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.setup.closure import outline_of, require_constants, starting_model
from eddylearn.experiments.setup.forward_model import check_forward
from eddylearn.experiments.setup.learner_choice import require_capabilities
from eddylearn.experiments.setup.problem import require_observations, require_room
from eddylearn.experiments.setup.schedule import Schedule
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.loss import observations
from eddylearn.forward.closure.base import Closure, Outline
from eddylearn.forward.closure.families import configured_closure
from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Derivatives, StressFields
from eddylearn.learners.base import TRUE_STRESS, Learner, Portable

Check = Callable[[], object]


def _closure(settings: Settings, cases: dict[str, Case]) -> Closure:
    outline = outline_of(cases) if cases else Outline()
    if start := starting_model(settings):
        require_constants(start, cases)
        return start.closure
    return configured_closure(settings["network"], outline)


def _require_capable(settings: Settings, learner: Learner, cases: dict[str, Case]) -> None:
    """By what the problem will offer."""
    training = Schedule.of(settings["case"]).with_role("training", "always", "warm_up")
    used = [case for label, case in cases.items() if label in training]
    traceable = all(series.observable.traceable for case in used for series in case.series)
    offered: dict[object, bool] = {
        StressFields: _closure(settings, {}).alters_equations,
        Derivatives: settings["forward"]["name"] == "jax" and traceable,
        TRUE_STRESS: all(case.truth and case.truth.tau is not None for case in used),
    }
    require_capabilities(learner, {name for name, present in offered.items() if present})


def _require_portable(settings: Settings, learner: Learner) -> None:
    if Schedule.of(settings["case"]).changes_flows and not isinstance(learner, Portable):
        raise InputError(
            f"{type(learner).__name__} cannot change flows between steps.",
            "a learner with carry_over, such as gauss_newton or ienks",
            settings["learner_name"],
            "use one of those, or set case.batch=null and case.warm_up=0",
        )


def _require_loss(settings: Settings, cases: dict[str, Case]) -> None:
    for case in cases.values():
        if case.series:
            observations(case.series, settings.get("loss", "squares"))


def requirements(settings: Settings, learner: Learner, cases: dict[str, Case]) -> list[Check]:
    """Each may raise InputError, and solves and writes nothing. `cases` may be empty."""
    checks: list[Check] = [
        partial(_closure, settings, cases),
        partial(_require_capable, settings, learner, cases),
        partial(_require_portable, settings, learner),
        partial(check_forward, settings["forward"]),
    ]
    if cases:
        checks += [
            partial(require_observations, cases),
            partial(_require_loss, settings, cases),
            lambda: require_room(cases, _closure(settings, cases).n_weights, settings),
        ]
    return checks
