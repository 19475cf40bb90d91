"""Against stand-ins for Slurm's commands, which run each job on this machine."""

import os
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

from eddylearn import InputError

pytest.importorskip("dask_jobqueue", reason="needs the cluster extra")

from eddylearn.experiments.setup.cluster import connect
from eddylearn.experiments.setup.job_queue import walltime_seconds
from eddylearn.forward.models.distributed import RemoteMembers

pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")

REFUSAL = "sbatch: error: Batch job submission failed: Invalid partition name specified"
COMMANDS = {
    "sbatch": f"""
        if [ -e refuse ] || [ "$(wc -l <submitted)" -ge "$(cat limit)" ]; then
            echo '{REFUSAL}' >&2; exit 1
        fi
        setsid bash -c "$(cat "$1")" </dev/null >/dev/null 2>&1 &
        echo $! >>submitted; echo "Submitted batch job $!"
    """,
    "scancel": 'grep -qx "$1" submitted && echo "$1" >>cancelled && kill -KILL -- "-$1"',
    "squeue": 'case $(cut -d" " -f3 "/proc/$3/stat") in ""|Z) ;; *) echo "$3 RUNNING" ;; esac',
}


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    for name, body in COMMANDS.items():
        (tmp_path / name).write_text(f'#!/usr/bin/env bash\ncd "$(dirname "$0")"\n{body}\n')
        (tmp_path / name).chmod(0o755)
    for name, text in {"submitted": "", "cancelled": "", "limit": "100"}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    yield tmp_path
    assert sorted(jobs(tmp_path, "cancelled")) == sorted(jobs(tmp_path, "submitted"))


def jobs(slurm, kind):
    return [int(line) for line in (slurm / kind).read_text().split()]


def queue(walltime, workers=1, wait=300, **options):
    loopback = {"interface": "lo", "worker_extra_args": ["--no-dashboard"]}
    options = {"cores": 1, "memory": "2GB", "walltime": walltime, "nanny": False, **options}
    return connect(cluster="slurm", workers=workers, wait=wait, options=loopback | options)


def serving_job(client):
    return client.submit(os.getpgrp, pure=False).result(300)


@pytest.mark.parametrize(
    ("kind", "text", "seconds"),
    [
        *[("slurm", 30, 1800), ("slurm", "30:15", 1815), ("slurm", "01:00:00", 3600)],
        *[("slurm", "2-3", 183600), ("slurm", "1-0:30", 88200), ("slurm", "1-00:00:09", 86409)],
        *[("slurm", "UNLIMITED", np.inf), ("slurm", 0, np.inf), ("pbs", 30, 30)],
    ],
)
def test_walltimes_are_read_as_the_scheduler_reads_them(kind, text, seconds):
    assert walltime_seconds(kind, text) == seconds


def test_a_walltime_that_is_none_is_refused(slurm):
    with pytest.raises(InputError, match="walltime is not valid"), queue("1h; rm x"):
        pass


@pytest.mark.parametrize("accepted", [0, 1])
def test_a_refused_job_gives_the_schedulers_message(slurm, accepted):
    (slurm / "limit").write_text(str(accepted))
    with pytest.raises(InputError, match=REFUSAL), queue("10:00", workers=2):
        pass
    assert len(jobs(slurm, "submitted")) == accepted


def test_jobs_that_end_before_they_connect_stop_the_run(slurm):
    with (
        pytest.raises(InputError, match="end before their workers connect"),
        queue("0:02", job_script_prologue=["exit 1"]),
    ):
        pass
    assert len(jobs(slurm, "submitted")) == 3


def test_a_worker_is_replaced_before_its_walltime(slurm):
    """The stand-in enforces no walltime, so the first job ends only if we end it."""
    with queue("0:03") as client:
        while not jobs(slurm, "cancelled"):
            time.sleep(0.1)
        first, second = jobs(slurm, "submitted")[:2]
        assert jobs(slurm, "cancelled")[0] == first
        assert serving_job(client) in set(jobs(slurm, "submitted")) - {first} and second != first


def test_a_killed_worker_is_replaced_and_a_run_without_any_stops(slurm):
    model = SimpleNamespace(recipe=lambda: None)
    with queue("0:20") as client:
        os.killpg(first := serving_job(client), signal.SIGKILL)
        assert serving_job(client) != first
        (slurm / "refuse").touch()
        for job in set(jobs(slurm, "submitted")) - set(jobs(slurm, "cancelled")) - {first}:
            os.killpg(job, signal.SIGKILL)
        while client.nthreads():
            time.sleep(0.1)
        with pytest.raises(InputError, match=REFUSAL):
            RemoteMembers(model, client)(None, np.zeros((2, 1)))


def test_a_job_that_never_leaves_the_queue_is_not_waited_for_for_ever(slurm):
    with (
        pytest.raises(InputError, match="no worker for 1 s"),
        queue("10:00", wait=1, job_script_prologue=["sleep 600"]),
    ):
        pass
