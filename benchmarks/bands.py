"""The 95% bands against the unobserved truth, on the three real flows and for two learners."""

from pathlib import Path

import numpy as np
from reporting import show, target

import eddylearn
from eddylearn.forward.cases import data
from eddylearn.forward.cases.user import user_case

COVERAGE = (0.88, 0.99)
WIDEST = 2.5  # the mean half-width over the r.m.s. error
SEED = 7  # no setting was chosen on it
STEP_CELLS = 300
DUCT = (
    "case=duct case.truth=dns case.observed=antidiagonal case.transport=LaunderSharmaKE "
    "case.noise=0.01 case.secondary_noise=0.001 steps=6"
)


def curved_step(folder: Path) -> list[str]:
    """Observed in random cells of its LES."""
    case = data.data_folders()[0] / "cases" / "curved-step-sst"
    known = user_case(path=case, velocity_truth="0/U_LES")
    assert known.truth is not None
    assert known.truth.U is not None
    centres = known.solver.flow.mesh.centres
    cells = np.random.default_rng(0).choice(len(centres), STEP_CELLS, replace=False)
    table = folder / "step.csv"
    rows = np.hstack([centres[cells, :2], known.truth.U[cells, :2]])
    np.savetxt(table, rows, delimiter=",", header="x,y,Ux,Uy", comments="")
    observed = [f"case.path={case}", f"case.observations={table}", "case.velocity_truth=0/U_LES"]
    return ["case=openfoam", *observed, "network=well_posed", "case.tolerance=1e-5", "steps=4"]


def measure(folder: Path = Path("outputs", "bands"), seed: int = SEED) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    flows = {
        "duct": DUCT.split(),
        "step": curved_step(folder),
        "hill": ["case=hill", "case.truth=dns"],
    }
    rows = []
    for flow, overrides in flows.items():
        for learner in ("ienks", "gauss_newton"):
            place = folder / f"{flow}-{learner}"
            options = {"seed": seed, "resume": place.exists(), "report": False}
            result = eddylearn.train(
                *overrides, learner=learner, out=place, quiet=True, **options
            ).result
            errors = (100 * result["hold_out"][key] for key in ("baseline", "held_out", "fitted"))
            coverage, width = result["coverage"], result["band_width"]
            rows.append((flow, learner, result["steps"], *errors, 100 * coverage, width))
            met = COVERAGE[0] <= coverage <= COVERAGE[1] and width <= WIDEST
            target(met, f"the band of {learner} on the {flow}")
    header = ("flow", "learner", "steps", "baseline %", "held out %", "fitted %")
    show("Bands", (*header, "inside the band %", "half-width / r.m.s. error"), rows)
