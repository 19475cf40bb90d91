"""For each reported flow, a cheap relative with another truth."""

from collections.abc import Callable
from dataclasses import replace

from eddylearn.experiments.config.settings import Settings, own_settings
from eddylearn.experiments.studies.hill_shapes import TUNING_SHAPE, other_hill
from eddylearn.forward.cases.builtin import TwinClosure, observed_duct, solved_truth
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.channels import duct_flow
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.case_duct import DuctSettings
from eddylearn.forward.settings.case_hill import HillSettings

_DUCT_CELLS = 12
_HILL_CELLS = (24, 36)


def _duct(case: Settings) -> Case:
    """The noise shrinks with the mesh, so that the data weighs as much against the prior."""
    reported = DuctSettings(**own_settings(case))
    share = _DUCT_CELLS / reported.cells
    settings = replace(
        reported,
        cells=_DUCT_CELLS,
        noise=share * reported.noise,
        secondary_noise=share * reported.secondary_noise,
    )
    solver = Solver(duct_flow(duct_mesh(settings.cells), settings.transport), settings.tolerance)
    return observed_duct(solver, solved_truth(solver, TwinClosure()), settings)


def _hill(case: Settings) -> Case:
    name, alpha = TUNING_SHAPE
    reported = HillSettings(**own_settings(case))
    return other_hill(name, replace(reported, alpha=alpha, cells=_HILL_CELLS))


PROBLEMS: dict[str, Callable[[Settings], Case]] = {"duct": _duct, "hill": _hill}
