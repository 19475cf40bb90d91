"""The valid values of every simple setting.

They stand together, in a module that imports nothing heavy, so that the command line can refuse
a mistake at once. The classes and functions that take the settings check against the same rules.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from eddylearn.forward.errors import InputError, require_choice, require_integer, require_number

Rule = Callable[[str, Any], None]


def _one_of(*choices: object) -> Rule:
    return partial(require_choice, choices=choices)


def _optional(rule: Rule) -> Rule:
    return lambda name, value: None if value is None else rule(name, value)


def _list_of(rule: Rule, example: str, length: int | None = None) -> Rule:
    def check(name: str, values: Any) -> None:
        if (
            not isinstance(values, list | tuple)
            or not values
            or len(values) != (length or len(values))
        ):
            raise InputError(
                f"{name} is not valid.", f"a list like {example}", repr(values), f"change {name}"
            )
        for value in values:
            rule(name, value)

    return check


def _all(rule: Rule, names: str) -> dict[str, Rule]:
    return dict.fromkeys(names.split(), rule)


_POSITIVE: Rule = require_number
_NOT_NEGATIVE = partial(require_number, inclusive=True)
_FRACTION = partial(require_number, high=1.0)
_COUNT = partial(require_integer, low=1)
_SWITCH = _one_of(False, True)
_CASE: dict[str, Rule] = {
    "noise": _POSITIVE,
    "correlation_length": _NOT_NEGATIVE,
    "tolerance": partial(require_number, high=1e-2),
    "importance": _POSITIVE,
}

RULES: dict[str, dict[str, Rule]] = {
    "learner": {
        **_all(_POSITIVE, "spread inflation beta prior_width damping learning_rate"),
        **_all(_NOT_NEGATIVE, "jitter localisation penalty"),
        **_all(_FRACTION, "truncation shrink"),
        **_all(_COUNT, "tries patience samples iterations block"),
        **_all(_SWITCH, "whitened laplace regression"),
        "members": partial(require_integer, low=2),
        "grow": partial(require_number, low=1.0),
        "max_change": _optional(_POSITIVE),
        "tolerance": partial(require_number, high=1.0, inclusive=True),
        "criterion": _one_of("mean", "ensemble"),
        "stopping": _one_of("fit", "spread"),
        "optimiser": _one_of("lbfgs", "adam"),
        "target": _one_of("anisotropy", "stress"),
    },
    "network": {
        **_all(_COUNT, "width depth"),
        **_all(_SWITCH, "production realisable pretrain"),
        "invariants": partial(require_integer, low=1, high=5),
        "bases": _optional(partial(require_integer, low=1, high=10)),
        "activation": _one_of("tanh", "relu"),
        "scaling": _one_of("local", "minmax"),
        "linear_limit": _optional(partial(require_number, low=1.0)),
        "nonlinear_limit": _optional(_POSITIVE),
        "deviation": _POSITIVE,
    },
    "network.relative": _all(_POSITIVE, "hidden g1 nonlinear production"),
    "forward": {
        **_all(_COUNT, "iterations rounds"),
        **_all(_POSITIVE, "tolerance timeout"),
        **_all(_FRACTION, "relaxation turbulence_relaxation"),
        "name": _one_of("jax", "openfoam"),
        "stragglers": partial(require_integer, low=0),
    },
    "executor": {
        "name": _one_of("local", "dask"),
        "cluster": _one_of("local", "slurm", "pbs"),
        "workers": _COUNT,
        "wait": _POSITIVE,
    },
    "duct": _CASE
    | {
        "truth": _one_of("synthetic", "dns"),
        "observed": _one_of("full", "antidiagonal"),
        "cells": partial(require_integer, low=4),
        "secondary_noise": _POSITIVE,
    },
    "hill": _CASE
    | {
        "alpha": partial(require_number, low=0.1, high=5.0),
        "truth": _one_of("auto", "dns", "synthetic"),
        "cells": _list_of(partial(require_integer, low=8), "[99,149]", 2),
        "stations": _list_of(_NOT_NEGATIVE, "[1,3,5,7]"),
        "points": _COUNT,
    },
    "openfoam": _CASE | {"start": _one_of("latest", "guess")},
}
CASES = ("duct", "hill", "openfoam")


def check_options(kind: str, values: Mapping[str, Any]) -> None:
    """Check those of `values` that have a rule. `kind` is a key of RULES."""
    for name, rule in RULES[kind].items():
        if name in values:
            rule(f"{'case' if kind in CASES else kind}.{name}", values[name])
