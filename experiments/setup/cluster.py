"""Connect to a Dask cluster, or start one."""

import logging
import shutil
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from eddylearn.forward.errors import InputError, require_integer
from eddylearn.forward.support.threads import thread_count

try:
    from distributed import Client, LocalCluster, SpecCluster

    from eddylearn.experiments.setup.job_queue import SCHEDULERS, JobKeeper, walltime_seconds
    from eddylearn.forward.models.distributed import WatchfulClient
except ImportError as error:
    raise InputError(
        "executor=dask needs Dask.",
        "the cluster extra",
        "no distributed",
        'pip install ".[cluster]"',
    ) from error

if TYPE_CHECKING:
    from dask_jobqueue import JobQueueCluster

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


def queue_cluster(kind: str, options: Mapping[str, Any]) -> "JobQueueCluster":
    """Its scheduler and its job script. A job is one worker, on all of the job's cores."""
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
    settings = settings | {"job_script_prologue": prologue, "scheduler_options": scheduler}
    require_integer("executor.options.cores", settings.get("cores"), 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            factory = SLURMCluster if kind == "slurm" else PBSCluster
            return factory(**settings)
    except (TypeError, ValueError) as error:
        expected = f"arguments of dask-jobqueue's {kind} cluster"
        raise InputError(
            "executor.options is not valid.", expected, str(error)[:300], "correct it"
        ) from error


def _require_queue(kind: str, options: Mapping[str, Any]) -> float:
    """Returns the walltime, in seconds."""
    import dask
    import dask_jobqueue  # noqa: F401  (it adds its defaults to Dask's configuration)

    command = SCHEDULERS[kind].submit
    if shutil.which(command) is None:
        raise InputError(
            f"No {kind} was found.", f"{command} on the PATH", "none", "run on a login node"
        )
    walltime = options.get("walltime") or dask.config.get(f"jobqueue.{kind}.walltime")
    return walltime_seconds(kind, walltime or 0)


@contextmanager
def connect(
    address: str | None = None,
    cluster: str = "local",
    workers: int = 2,
    wait: float = 600.0,
    options: Mapping[str, Any] | None = None,
) -> Iterator[Client]:
    """A client of the scheduler at `address`, or else of a new cluster that ends with it."""
    with ExitStack() as stack:
        queue = None
        target: str | SpecCluster
        if address is not None:
            target = address
        elif cluster == "local":
            target = stack.enter_context(local_cluster(workers))
        else:
            walltime = _require_queue(cluster, options or {})
            target = queue = stack.enter_context(queue_cluster(cluster, options or {}))
        try:
            client = stack.enter_context(WatchfulClient(target, wait))
        except (OSError, ValueError) as error:
            raise InputError(
                "The cluster does not answer.", "a scheduler", str(error), "check executor.address"
            ) from error
        if queue is not None:
            script = queue.job_script()
            keeper = JobKeeper(cluster, script, client, workers, walltime, client.give_up)
            stack.enter_context(keeper)
        while not client.has_workers():
            time.sleep(0.1)
        yield client
