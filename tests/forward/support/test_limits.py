import os

import pytest

from eddylearn.forward.errors import InputError
from eddylearn.forward.rans.memory import require_memory
from eddylearn.forward.support import limits

JOB = "slurm/uid_1/job_7"
MACHINES = {
    "a container": {
        "proc/self/cgroup": "0::/",
        "sys/fs/cgroup/memory.max": "3000000",
        "sys/fs/cgroup/cpu.max": "250000 100000",
    },
    "a job whose limit is on a parent group": {
        "proc/self/cgroup": f"0::/{JOB}/step_0",
        f"sys/fs/cgroup/{JOB}/step_0/memory.max": "max",
        f"sys/fs/cgroup/{JOB}/step_0/cpu.max": "max 100000",
        f"sys/fs/cgroup/{JOB}/memory.max": "3000000",
        f"sys/fs/cgroup/{JOB}/cpu.max": "300000 100000",
    },
    "cgroups 1": {
        "proc/self/cgroup": f"5:memory:/{JOB}\n3:cpu,cpuacct:/{JOB}\n1:name=systemd:/",
        f"sys/fs/cgroup/memory/{JOB}/memory.limit_in_bytes": "3000000",
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "-1",
        "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
        f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_quota_us": "150000",
        f"sys/fs/cgroup/cpu,cpuacct/{JOB}/cpu.cfs_period_us": "50000",
    },
}


@pytest.fixture(autouse=True)
def large_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    for name in ("EDDYLEARN_MEMORY_GB", "SLURM_MEM_PER_NODE", "SLURM_CPUS_PER_TASK"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("machine", MACHINES)
def test_a_cgroups_limits_hold(machine, tmp_path):
    for name, text in MACHINES[machine].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (limits.memory_limit(), limits.core_limit()) == (3e6, 3)


def test_without_cgroups_the_affinity_and_slurms_shares_hold(monkeypatch):
    assert limits.core_limit() == 6 and limits.memory_limit() > 1e8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "10")
    assert (limits.memory_limit(), limits.core_limit()) == (10 * 2**20, 2)


def test_a_problem_is_held_to_the_jobs_memory_and_not_the_machines(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    with pytest.raises(InputError, match=r"at most 1\.0 GB"):
        require_memory({"the solver": 1e9}, "use a smaller mesh")
