"""Keep a number of Dask workers alive in a batch queue, whose jobs all end at their walltime."""

import logging
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from types import TracebackType
from typing import NamedTuple, Self

from distributed import Client

from eddylearn.forward.errors import InputError

logger = logging.getLogger(__name__)

_AGEING = 0.7  # of the walltime, from which on a job has a successor in the queue
_EXPIRING = 0.9  # from which on it is ended as soon as it is idle, even without one
_STILLBORN_LIMIT = 3
_UNKNOWN_JOB = re.compile(r"invalid job id|unknown job id|has finished", re.I)
_PLACEHOLDER = "dummy-name"  # dask-jobqueue's, for the worker's name in a job script


class Scheduler(NamedTuple):
    """A batch system's commands, and the seconds in each field of its walltime, by their count."""

    submit: str
    cancel: str
    query: tuple[str, ...]
    units: tuple[tuple[int, ...], ...]


SCHEDULERS = {
    "slurm": Scheduler(
        "sbatch", "scancel", ("squeue", "-h", "-j"), ((60,), (60, 1), (3600, 60, 1))
    ),
    "pbs": Scheduler("qsub", "qdel", ("qstat",), ((1,), (60, 1), (3600, 60, 1))),
}


def walltime_seconds(kind: str, walltime: object) -> float:
    text = str(walltime)
    if text.lower() in ("unlimited", "infinite"):
        return float("inf")
    if (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)) is None:
        expected = "hours:minutes:seconds"
        raise InputError("executor.options.walltime is not valid.", expected, text, "correct it")
    fields = list(map(int, match[2].split(":")))
    units = (3600, 60, 1) if match[1] else SCHEDULERS[kind].units[len(fields) - 1]
    seconds = sum(field * unit for field, unit in zip(fields, units, strict=False))
    return 86400 * int(match[1] or 0) + seconds or float("inf")  # zero is no limit


def _call(*command: str) -> tuple[bool, str]:
    """Whether it succeeded; then its output, and else all that it said."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if done.returncode:
        return False, (done.stderr + done.stdout).strip() or f"exit code {done.returncode}"
    return True, done.stdout.strip()


@dataclass
class _Job:
    """Times are monotonic: when its worker was first and last seen, or the queue last asked."""

    number: str
    name: str
    seen: float
    started: float | None = None

    def age(self) -> float:
        return 0.0 if self.started is None else time.monotonic() - self.started


class JobKeeper:
    """Submits jobs on entry, replaces them before they expire or after they die, and cancels them.

    Args:
        script: the job script of a dask-jobqueue cluster.
        walltime: in seconds.
        give_up: is told why there will be no more workers.
    """

    def __init__(
        self,
        kind: str,
        script: str,
        client: Client,
        jobs: int,
        walltime: float,
        give_up: Callable[[InputError], None],
    ) -> None:
        self._scheduler = SCHEDULERS[kind]
        self._script = script
        self._client = client
        self._wanted = jobs
        self._walltime = walltime
        self._give_up = give_up
        self._pause = min(30.0, walltime / 10)  # between requests, which a scheduler dislikes
        self._jobs: list[_Job] = []
        self._names = (f"eddylearn-{number}-job" for number in count())
        self._stillborn = 0
        self._refused = -float("inf")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="job keeper", daemon=True)

    def __enter__(self) -> Self:
        try:
            for _ in range(self._wanted):
                self._submit()
        except BaseException:
            self._end(self._jobs)
            raise
        self._thread.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stopping.set()
        self._thread.join()
        self._end(self._jobs)

    def _submit(self) -> None:
        name = next(self._names)
        with tempfile.NamedTemporaryFile("w", suffix=".sh") as file:
            file.write(self._script.replace(_PLACEHOLDER, name))
            file.flush()
            accepted, reply = _call(self._scheduler.submit, file.name)
        number = re.search(r"\d+", reply.rpartition("\n")[2])
        if not (accepted and number):
            remedy = "correct executor.options, such as its queue, account, walltime or memory"
            subject = f"{self._scheduler.submit} refused the job."
            raise InputError(subject, "a job's number", reply[-1000:] or "no reply", remedy)
        self._jobs.append(_Job(number[0], name, time.monotonic()))

    def _end(self, jobs: list[_Job]) -> None:
        for job in list(jobs):
            _call(self._scheduler.cancel, job.number)  # it may be gone already
            self._jobs.remove(job)

    def _keep(self) -> None:
        while not self._stopping.wait(min(1.0, self._pause / 4)):
            try:
                with suppress(OSError):  # Dask's scheduler was too busy to answer
                    self._tend()
            except InputError as error:
                self._give_up(error)
                return

    def _tend(self) -> None:
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        for job in list(self._jobs):
            own = [key for key, info in workers.items() if str(info["name"]).startswith(job.name)]
            if own:
                self._tend_running(job, own)
            elif time.monotonic() - job.seen > self._pause:
                self._tend_absent(job)
        young = sum(job.age() < _AGEING * self._walltime for job in self._jobs)
        if young < self._wanted and time.monotonic() - self._refused > self._pause:
            self._replenish()

    def _tend_running(self, job: _Job, addresses: list[str]) -> None:
        job.seen = time.monotonic()
        if job.started is None:
            job.started = job.seen
            self._stillborn = 0
        relieved = sum(other.started is not None for other in self._jobs) > self._wanted
        if job.age() < (_AGEING if relieved else _EXPIRING) * self._walltime:
            return
        # A busy worker is left to finish. If the walltime ends first, Dask reruns its task.
        if not any(self._client.processing(addresses).values()):
            self._client.retire_workers(addresses, close_workers=True)
            self._stopping.wait(self._pause / 6)  # for it to remove its scratch folders
            self._end([job])

    def _tend_absent(self, job: _Job) -> None:
        """It has died, or is still in the queue, or has ended before its worker connected."""
        if job.started is None:
            job.seen = time.monotonic()
            known, reply = _call(*self._scheduler.query, job.number)
            if reply if known else not _UNKNOWN_JOB.search(reply):
                return
            self._stillborn += 1
        self._end([job])
        running = any(other.started is not None for other in self._jobs)
        if self._stillborn >= _STILLBORN_LIMIT and not running:
            raise InputError(
                "The queue's jobs end before their workers connect.",
                "jobs that start this Python and reach this machine",
                f"{self._stillborn} in a row that did not, the last being job {job.number}",
                "read its log, and see job_script_prologue and interface in executor.options",
            )

    def _replenish(self) -> None:
        """A refusal may be a limit on queued jobs, which passes when an old one ends."""
        try:
            self._submit()
        except InputError as error:
            if not self._jobs:
                raise
            if self._refused == -float("inf"):
                logger.warning("A worker's successor was refused for now: %s", error.args[2])
            self._refused = time.monotonic()
