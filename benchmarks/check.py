"""The time that `eddylearn check` takes on the hump: `python benchmarks/check.py`."""

import statistics
import sys

from reporting import MISSED, run_process, show, target

from eddylearn.forward.cases.data import require_data

_TARGET_SECONDS = 10


def measure() -> None:
    hump = require_data("challenge/NASA_2DWMH")
    command = [sys.executable, "-P", "-m", "eddylearn.experiments.cli", "check", str(hump)]
    runs = [run_process([*command, "case.transport=kOmegaSST"]) for _ in range(3)]
    seconds = statistics.median(run.seconds for run in runs)
    memory = max(run.gigabytes for run in runs)
    show("check, median of 3", ["case", "seconds", "GB"], [["hump, 51,626 cells", seconds, memory]])
    target(seconds <= _TARGET_SECONDS, f"check takes {seconds:.1f} s on the hump")


if __name__ == "__main__":
    measure()
    sys.exit("; ".join(MISSED) or None)
