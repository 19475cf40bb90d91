"""Run simpleFoam in scratch folders, and leave neither files nor processes behind."""

import re
import shutil
import signal
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.openfoam.run.installation import find_openfoam

LOG = "log.simpleFoam"
_LOG_LINES = 12
_DEFAULTS = {
    # Open MPI would pin every member's ranks to the same first cores.
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    # glibc would hand each temporary field back to the kernel: a quarter of a small case's time.
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With its descendants: MPI's ranks would outlive their launcher."""
    if process.poll() is None:
        descendants = []
        with suppress(psutil.Error):
            descendants = psutil.Process(process.pid).children(recursive=True)
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        process.kill()
    process.wait()


def _clean_up(processes: set[subprocess.Popen[bytes]], folders: list[Path]) -> None:
    for process in list(processes):
        _kill(process)
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


def log_tail(case: Path, log: str = LOG) -> str:
    lines = (case / log).read_bytes()[-20_000:].decode(errors="replace").splitlines()
    kept = [
        line[:200] for line in lines if line.strip() and not re.match(r"#\d+ ", line)
    ]  # no stack frames
    return "the log ends:\n" + "\n".join(f"    {line}" for line in kept[-_LOG_LINES:])


class Runner:
    """Owns a scratch folder, `root`, made inside `parent` or the system's temporary folder."""

    def __init__(self, parent: str | Path | None = None) -> None:
        self.installation = find_openfoam()
        try:
            self.root = Path(tempfile.mkdtemp(prefix="eddylearn-", dir=parent)).absolute()
        except OSError as error:
            remedy = "create it, or change forward.scratch"
            raise InputError(
                "There is no scratch space.", "a writable folder", str(error), remedy
            ) from error
        folders = [self.root]
        if not re.fullmatch(r"[\w./+-]+", str(self.root), re.ASCII):
            # OpenFOAM strips spaces and quotes from paths, so it is shown a link without any.
            folders.append(Path(tempfile.mkdtemp(prefix="eddylearn-", dir="/tmp")))
            self.root = folders[-1] / "link"
            self.root.symlink_to(folders[0])
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._finaliser = weakref.finalize(self, _clean_up, self._processes, folders)

    def close(self) -> None:
        with self._lock:
            self._finaliser()

    def run(
        self, case: Path, timeout: float, command: Sequence[str | Path] | None = None
    ) -> Failure | None:
        """`case` is a folder below `root`. The `command`'s last path is the OpenFOAM program."""
        command = command or [self.installation.solver]
        program = [part.name for part in command if isinstance(part, Path)][-1]
        log = f"log.{program}"
        own = {"PWD": "/", "FOAM_SIGFPE": "true"}
        with self._lock:
            if not self._finaliser.alive:
                return Failure(Status.CRASHED, "the run was stopped")
            with (case / log).open("wb") as output:
                process = subprocess.Popen(
                    [*command, "-case", case],
                    cwd="/",
                    env=_DEFAULTS | self.installation.environment | own,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,  # Ctrl-C reaches us alone, and is not taken for a crash
                )
            self._processes.add(process)
        try:
            code = process.wait(max(timeout, 0.0))
        except subprocess.TimeoutExpired:
            reason = f"{program} ran out of time (forward.timeout); {log_tail(case, log)}"
            return Failure(Status.NOT_CONVERGED, reason)
        finally:
            _kill(process)
            self._processes.discard(process)
        if code in (-signal.SIGFPE, 128 + signal.SIGFPE):  # the second is a launcher's report
            reason = f"{program} hit a floating-point exception; {log_tail(case, log)}"
            return Failure(Status.NOT_FINITE, reason)
        if code:
            return Failure(
                Status.CRASHED, f"{program} ended with code {code}; {log_tail(case, log)}"
            )
        return None
