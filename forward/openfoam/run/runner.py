"""Run simpleFoam in scratch folders, and leave neither files nor processes behind."""

import re
import shutil
import signal
import subprocess
import tempfile
import threading
import weakref
from pathlib import Path

from eddylearn.forward.errors import InputError
from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.openfoam.run.installation import find_openfoam

LOG = "log.simpleFoam"
_LOG_LINES = 12


def _clean_up(processes: set[subprocess.Popen[bytes]], folders: list[Path]) -> None:
    for process in list(processes):
        process.kill()
        process.wait()
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


def log_tail(case: Path) -> str:
    lines = (case / LOG).read_bytes()[-20_000:].decode(errors="replace").splitlines()
    kept = [
        line[:200] for line in lines if line.strip() and not re.match(r"#\d+ ", line)
    ]  # no stack frames
    return "the log ends:\n" + "\n".join(f"    {line}" for line in kept[-_LOG_LINES:])


class Runner:
    """Owns a scratch folder, `root`, made inside `parent` or the system's temporary folder."""

    def __init__(self, parent: str | None = None) -> None:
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

    def run(self, case: Path, timeout: float) -> Failure | None:
        """`case` is a folder below `root`."""
        with self._lock:
            if not self._finaliser.alive:
                return Failure(Status.CRASHED, "the run was stopped")
            with (case / LOG).open("wb") as log:
                process = subprocess.Popen(
                    [self.installation.solver, "-case", case],
                    cwd="/",
                    env=self.installation.environment | {"PWD": "/", "FOAM_SIGFPE": "true"},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,  # Ctrl-C reaches us alone, and is not taken for a crash
                )
            self._processes.add(process)
        try:
            code = process.wait(max(timeout, 0.0))
        except subprocess.TimeoutExpired:
            return Failure(
                Status.NOT_CONVERGED,
                f"simpleFoam ran out of time (forward.timeout); {log_tail(case)}",
            )
        finally:
            process.kill()
            process.wait()
            self._processes.discard(process)
        if code == -signal.SIGFPE:
            return Failure(
                Status.NOT_FINITE, f"simpleFoam hit a floating-point exception; {log_tail(case)}"
            )
        return (
            Failure(Status.CRASHED, f"simpleFoam ended with code {code}; {log_tail(case)}")
            if code
            else None
        )
