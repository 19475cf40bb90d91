"""Connect to a Dask cluster, or start one."""

import logging
import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from eddylearn.forward.errors import InputError, require_integer
from eddylearn.forward.support.threads import thread_count

try:
    from distributed import Client, LocalCluster
except ImportError as error:
    raise InputError(
        "executor=dask needs Dask.",
        "the cluster extra",
        "no distributed",
        'pip install ".[cluster]"',
    ) from error

_LOOPBACK = "127.0.0.1"


def local_cluster(workers: int) -> LocalCluster:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about ports in use, although any free one will do
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.ERROR,
            env={"EDDYLEARN_THREADS": str(max(1, thread_count() // workers))},
        )


def queue_cluster(kind: str, options: dict[str, Any]) -> Any:
    """A job is one worker that runs one task at a time, on all of the job's cores."""
    from dask_jobqueue import PBSCluster, SLURMCluster

    settings = {"processes": 1, **options}
    prologue = [
        f"export EDDYLEARN_THREADS={settings.get('cores', 1)}",
        *settings.get("job_script_prologue", []),
    ]
    scheduler = {
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
        **settings.get("scheduler_options", {}),
    }
    require_integer("executor.options.cores", settings.get("cores"), 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            factory: Any = SLURMCluster if kind == "slurm" else PBSCluster
            return factory(
                **settings | {"job_script_prologue": prologue, "scheduler_options": scheduler}
            )
    except (TypeError, ValueError) as error:
        expected = f"arguments of dask-jobqueue's {kind} cluster"
        raise InputError(
            "executor.options is not valid.", expected, str(error)[:300], "correct it"
        ) from error


@contextmanager
def connect(
    address: str | None = None,
    cluster: str = "local",
    workers: int = 2,
    wait: float = 600.0,
    options: dict[str, Any] | None = None,
) -> Iterator[Client]:
    """A client of the scheduler at `address`, or else of a new cluster that ends with it."""
    with ExitStack() as stack:
        target: Any = address
        if address is None and cluster == "local":
            target = stack.enter_context(local_cluster(workers))
        elif address is None:
            command = "sbatch" if cluster == "slurm" else "qsub"
            if shutil.which(command) is None:
                raise InputError(
                    f"No {cluster} was found.",
                    f"{command} on the PATH",
                    "none",
                    "run on a login node",
                )
            target = stack.enter_context(queue_cluster(cluster, options or {}))
            target.scale(jobs=workers)
        try:
            client = stack.enter_context(
                Client(target, timeout=min(wait, 30), set_as_default=False)
            )
            client.wait_for_workers(1, timeout=wait)
        except (OSError, ValueError) as error:
            remedy = "check executor.address and that workers are running, or raise executor.wait"
            raise InputError(
                "The cluster does not answer.", "a scheduler with a worker", str(error), remedy
            ) from error
        yield client
