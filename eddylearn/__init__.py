"""Learn RANS turbulence closures from sparse measurements.

The names in `__all__` are the public API. They load on first use, so that the command line
starts quickly.
"""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eddylearn._moved import Redirection

if not (Path(__file__).parent / "forward").is_dir():
    raise ImportError(
        "eddylearn is incomplete: it was built from a checkout without symbolic links. Clone it "
        "again with `git clone -c core.symlinks=true` (on Windows, in developer mode or in WSL)."
    )

sys.meta_path.insert(0, Redirection())

_HOMES = {
    "experiments.api": ("open_problem", "predict", "train"),
    "experiments.training.conformance": ("check_learner",),
    "experiments.training.loop": ("fit",),
    "experiments.outputs.run_folder": ("Run",),
    "forward.closure.storage": ("load_model",),
    "forward.errors": ("EddylearnError", "InputError"),
    "forward.function": ("FunctionModel", "as_jax_function"),
    "forward.interface": ("Derivatives", "Evaluation", "ForwardModel", "Status", "StressFields"),
    "forward.joint": ("stack_problems",),
    "forward.noise": ("Noise",),
    "forward.observations.readers": ("Measurements", "read_measurements"),
    "forward.problem": ("Prior", "Problem"),
    "learners.adjoint": ("Adjoint",),
    "learners.base": ("Diverged", "Info", "Learner"),
    "learners.direct": ("Direct",),
    "learners.eki": ("EKI",),
    "learners.ensemble_gradient": ("EnsembleGradient",),
    "learners.gauss_newton": ("GaussNewton",),
    "learners.ienks": ("IEnKS",),
}

if TYPE_CHECKING:
    from eddylearn.experiments.api import open_problem, predict, train
    from eddylearn.experiments.outputs.run_folder import Run
    from eddylearn.experiments.training.conformance import check_learner
    from eddylearn.experiments.training.loop import fit
    from eddylearn.forward.closure.storage import load_model
    from eddylearn.forward.errors import EddylearnError, InputError
    from eddylearn.forward.function import FunctionModel, as_jax_function
    from eddylearn.forward.interface import (
        Derivatives,
        Evaluation,
        ForwardModel,
        Status,
        StressFields,
    )
    from eddylearn.forward.joint import stack_problems
    from eddylearn.forward.noise import Noise
    from eddylearn.forward.observations.readers import Measurements, read_measurements
    from eddylearn.forward.problem import Prior, Problem
    from eddylearn.learners.adjoint import Adjoint
    from eddylearn.learners.base import Diverged, Info, Learner
    from eddylearn.learners.direct import Direct
    from eddylearn.learners.eki import EKI
    from eddylearn.learners.ensemble_gradient import EnsembleGradient
    from eddylearn.learners.gauss_newton import GaussNewton
    from eddylearn.learners.ienks import IEnKS

__all__ = [
    "EKI",
    "Adjoint",
    "Derivatives",
    "Direct",
    "Diverged",
    "EddylearnError",
    "EnsembleGradient",
    "Evaluation",
    "ForwardModel",
    "FunctionModel",
    "GaussNewton",
    "IEnKS",
    "Info",
    "InputError",
    "Learner",
    "Measurements",
    "Noise",
    "Prior",
    "Problem",
    "Run",
    "Status",
    "StressFields",
    "as_jax_function",
    "check_learner",
    "fit",
    "load_model",
    "open_problem",
    "predict",
    "read_measurements",
    "stack_problems",
    "train",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"eddylearn.{module}"), name)
    raise AttributeError(f"module 'eddylearn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
