"""The settings of the executors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from eddylearn.forward.support.options import Options, option, setting


@option("executor", "local")
@dataclass(frozen=True, kw_only=True)
class LocalSettings(Options):
    """The threads of this process."""


@option("executor", "dask")
@dataclass(frozen=True, kw_only=True)
class DaskSettings(Options):
    """The members are solved by Dask's workers."""

    address: str | None = setting(None, "of a running scheduler; null starts a cluster")
    cluster: Literal["local", "slurm", "pbs"] = setting("local", "the kind that is started")
    workers: int = setting(2, "processes or jobs", at_least=1)
    wait: float = setting(600.0, "seconds without any worker, after which the run stops", above=0)
    options: Mapping[str, Any] | None = setting(
        {"cores": 2, "memory": "4GB", "walltime": "01:00:00"},
        "passed to dask-jobqueue; add more with +executor.options.queue=...",
    )
