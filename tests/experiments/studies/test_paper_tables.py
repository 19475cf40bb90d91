import csv

import numpy as np
import pytest
from helpers import run_cli

import eddylearn
from eddylearn.experiments.outputs.report.sweep_page import series_labels
from eddylearn.experiments.outputs.report.wall_plots import longest_reversal
from eddylearn.experiments.studies.tables.contents import TABLES, spread, verdict
from eddylearn.experiments.studies.tables.plan import Plan
from eddylearn.experiments.studies.tuning.search import SEED


@pytest.mark.slow
def test_quick_tables_come_from_their_runs_and_resume(dns, tmp_path, capsys):
    assert run_cli("tables", "--quick", "--out", tmp_path) == 0
    assert {path.name for path in tmp_path.glob("*.*")} == {
        f"{n}.{s}" for n in [*TABLES, "claims"] for s in ("md", "csv", "tex")
    }
    with (tmp_path / "hill.csv").open() as stream:
        (row,) = csv.DictReader(stream)
    result = eddylearn.Run(tmp_path / "runs/hill/defaults/ienks/0").result
    assert float(row["E(u) %"]) == pytest.approx(100 * result["errors"]["velocity"], rel=5e-3)
    assert (result["truth"], row["paper: E(u) %"]) == ("dns", "6.4") and r"E(u) \%" in (
        tmp_path / "hill.tex"
    ).read_text()
    assert len(list((tmp_path / "figures").glob("hill-defaults-*.png"))) == 10
    assert "| not run |" in (tmp_path / "claims.md").read_text()
    capsys.readouterr()
    assert run_cli("tables", "--quick", "--table", "generalisation", "--out", tmp_path) == 0
    output = capsys.readouterr().out
    assert (
        "running" not in output
        and "| 0.8 | baseline | 11.8 |" in output
        and "Every learner" not in output
    )


@pytest.mark.parametrize(
    ("case", "status", "velocity", "expected"),
    [
        ("duct", "max_steps", 0.0049, "good"),
        ("duct", "converged", 0.0051, "poor"),
        ("hill", "stalled", 0.074, "good"),
        ("hill", "stalled", 0.076, "poor"),
        ("hill", "diverged", 0.01, "diverged"),
    ],
)
def test_verdicts_follow_the_stated_rules(case, status, velocity, expected):
    assert (
        verdict(
            {
                "case": case,
                "status": status,
                "errors": {"velocity": velocity},
                "baseline_errors": {"velocity": 0.1},
            }
        )
        == expected
    )


def test_the_full_plan_has_five_seeds_in_folders_of_their_own(tmp_path):
    plan = Plan(tmp_path)
    for flow in ("duct", "hill"):
        seeds = {plan.training(flow, "defaults", n).values for n in plan.learners(flow, "defaults")}
        assert len(seeds) == 1 and len({*seeds.pop()} - {SEED}) == 5
    sweeps = {sweep for table in TABLES.values() for sweep in table(plan).sweeps}
    assert len({sweep.folder for sweep in sweeps}) == len(sweeps)


def test_seeds_are_summarised_by_median_and_range():
    assert (spread([1.0, 1234.0, 2.5]), spread([7, 7])) == ("2.5 (1 to 1234)", "7")


def test_separation_and_reattachment_bound_the_longest_bubble():
    assert longest_reversal(np.arange(8.0), np.array([1, -1, 1, 1, -1, -1, -3, 1.0])) == (3.5, 6.75)
    assert longest_reversal(np.arange(3.0), np.ones(3)) is None


def test_a_sweeps_lines_tell_other_networks_and_data_from_other_seeds():
    runs = [("eki", 69, 7500), ("ienks", 69, 7500), ("ienks", 184, 7500), ("ienks", 69, 150)]
    results = [{"learner": n, "n_weights": w, "n_observations": o} for n, w, o in runs]
    assert series_labels(results) == [
        "eki",
        "ienks",
        "ienks, 184 weights",
        "ienks, 150 observations",
    ]
