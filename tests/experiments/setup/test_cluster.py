import os
import signal
import threading
import time

import numpy as np
import psutil
import pytest
from helpers import SMALL_DUCT, run_cli

import eddylearn

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

from eddylearn.experiments.setup.cluster import local_cluster, queue_cluster  # noqa: E402

# Dask leaves the sockets of a killed worker to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as running:
        yield running


def on(cluster):
    return "executor=dask", f"executor.address='{cluster.scheduler_address}'"


def test_a_local_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN
    ]
    assert len(listening) >= 3 and set(listening) == {"127.0.0.1"}


def test_two_workers_give_the_local_result_although_one_is_killed(cluster, tmp_path):
    killed = []

    def kill_a_busy_worker():
        with distributed.Client(cluster, set_as_default=False) as client:
            pids, deadline = client.run(os.getpid), time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                if busy := [worker for worker, tasks in client.processing().items() if tasks]:
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    killed.append(busy[0])
                time.sleep(0.02)

    settings = {"steps": 3, "case__tolerance": 1e-10, "bands": False, "quiet": True}
    local = eddylearn.train(*SMALL_DUCT, out=tmp_path / "local", **settings)
    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    remote = eddylearn.train(*SMALL_DUCT, *on(cluster), out=tmp_path / "remote", **settings)
    killer.join()
    assert killed and [record["failed_members"] for record in remote.history] == [0, 0, 0]
    np.testing.assert_allclose(remote.fields["U"], local.fields["U"], atol=1e-7)


def test_workers_run_simplefoam_too(cluster, openfoam):
    settings, predictions = (
        (*SMALL_DUCT, "forward=openfoam", "network=stock", "network.coefficients=[C1]"),
        [],
    )
    for executor in ((), on(cluster)):
        with eddylearn.open_problem(*settings, *executor) as problem:
            predictions.append(problem.forward.evaluate(np.array([[1.4], [1.5]])).predictions)
    assert np.isfinite(predictions).all()
    np.testing.assert_allclose(*predictions, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "request_line"), [("slurm", "#SBATCH --cpus-per-task=4"), ("pbs", "ncpus=4")]
)
def test_the_job_script(kind, request_line):
    options = {
        "cores": 4,
        "memory": "8GB",
        "queue": "short",
        "walltime": "00:30:00",
        "scheduler_options": {"host": "127.0.0.1"},
    }
    with queue_cluster(kind, options) as queue:
        script = queue.job_script()
    for part in (
        request_line,
        "short",
        "00:30:00",
        "export EDDYLEARN_THREADS=4",
        "dask_worker tcp://127.0.0.1:",
    ):
        assert part in script


def test_a_missing_queue_system_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (
        run_cli(
            "train",
            *SMALL_DUCT,
            "executor=dask",
            "executor.cluster=slurm",
            f"hydra.run.dir={tmp_path}",
        )
        == 2
    )
    assert "sbatch" in capsys.readouterr().err
