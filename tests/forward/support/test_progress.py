import queue
import threading

import pytest
from helpers import SMALL_DUCT

import eddylearn
from eddylearn.forward.rans.discrete import Discrete
from eddylearn.forward.support.progress import listening, stage, status_lines
from eddylearn.forward.support.threads import thread_map


def test_a_listener_hears_of_work_that_is_blocked():
    heard = queue.Queue()
    with listening(heard.put, interval=0.01), stage("hill baseline"), stage("compiling"):
        while "compiling" not in (line := heard.get(timeout=60)):
            pass
    assert line.startswith("hill baseline: compiling (")
    assert status_lines() == []


def test_each_thread_has_a_line_below_the_stage_that_began_it(monkeypatch):
    monkeypatch.setenv("EDDYLEARN_THREADS", "2")
    both = threading.Barrier(2, timeout=60)

    def work(name):
        with stage(name):
            both.wait()
            lines = status_lines()
            both.wait()
        return sorted(line.rpartition(" (")[0] for line in lines)

    with stage("step 1"):
        assert thread_map(work, ["duct", "hill"])[0] == ["step 1: duct", "step 1: hill"]


@pytest.mark.usefixtures("undrawn")
def test_a_training_names_its_baseline_and_its_steps(monkeypatch, tmp_path):
    lines = []
    linearise = Discrete.linearise

    def watched(*arguments, **options):
        lines.append(" ".join(status_lines()))
        return linearise(*arguments, **options)

    monkeypatch.setattr(Discrete, "linearise", watched)
    eddylearn.train(*SMALL_DUCT, "steps=1", out=tmp_path / "run", quiet=True)
    assert all(lines)
    assert any("duct baseline: Newton's method" in line for line in lines)
    assert any("step 1" in line for line in lines)


def test_a_joint_training_names_each_flow_in_its_steps(monkeypatch, tmp_path):
    lines = []
    linearise = Discrete.linearise

    def watched(*arguments, **options):
        lines.extend(status_lines())
        return linearise(*arguments, **options)

    monkeypatch.setattr(Discrete, "linearise", watched)
    flows = {
        label: {"name": "channel", "re_tau": re_tau, "tolerance": 1e-5}
        for label, re_tau in (("slow", 300), ("fast", 750))
    }
    run = eddylearn.train(
        *("case=joint", "network=separated", "learner.members=6", "steps=1", "report=false"),
        case__flows=flows,
        out=tmp_path / "run",
        quiet=True,
    )
    for label in flows:
        assert any(line.startswith(f"{label} baseline: Newton's method") for line in lines)
        assert any(line.startswith(f"solving step 1: {label}") for line in lines)
    assert run.is_finished() and not (run.folder / "report.html").exists()
