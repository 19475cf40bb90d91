"""The verdicts follow from the runs' figures, which are made up here."""

import json

import numpy as np

from eddylearn.experiments.studies.tables.claims import claims_table
from eddylearn.experiments.studies.tables.plan import Plan


def write(run, velocity, status="converged", seconds=1.0, theta=50.0):
    errors = {"velocity": velocity, "stress": 5 * velocity}
    result = {
        "format_version": 1,
        "case": "duct" if "duct" in run.folder.parts else "hill",
        "status": status,
        "errors": errors,
        "baseline_errors": {"velocity": 0.11},
        "truth_max_theta1": theta,
    }
    run.folder.mkdir(parents=True, exist_ok=True)
    (run.folder / "result.json").write_text(json.dumps(result))
    step = {"errors": errors, "wall_time_s": seconds}
    (run.folder / "history.jsonl").write_text(json.dumps(step) + "\n")
    np.savez(run.folder / "fields.npz", g=np.full((9, 2), -0.098))


def test_each_verdict_turns_with_its_runs(tmp_path):
    plan = Plan(tmp_path, chosen=("paper",))
    table = claims_table(plan)
    for run in (run for sweep in table.sweeps for run in sweep.runs):
        write(run, 0.004 if "duct" in run.folder.parts else 0.06)

    def failing():
        return [claim for claim, _, verdict in table.rows() if verdict != "yes"]

    assert len(failing()) == 8
    write(plan.training("duct", "paper", "adjoint").runs[0], 0.001, seconds=50.0)
    write(plan.training("duct", "paper", "ensemble_gradient").runs[0], 0.02)
    write(plan.training("hill", "paper", "direct").runs[0], 0.05)
    for learner in ("adjoint", "ensemble_gradient"):
        write(plan.training("hill", "paper", learner).runs[0], 0.06, "diverged")
    write(plan.on_slope(("paper", "direct"), 0.5)[0], 0.06, "diverged")
    for slope in plan.prediction(None).values:
        write(plan.on_slope(None, slope)[0], 0.11, theta=100 / slope)
    assert failing() == []

    write(plan.on_slope(("paper", "ienks"), 1.5)[0], 0.109)
    write(plan.architectures("hill", "paper").runs[0], 0.09)
    write(plan.sparse("paper").runs[0], 0.03)
    assert [claim.split()[1] for claim in failing()] == ["50", "the", "the"]
    assert "improves all four" in failing()[-1]
