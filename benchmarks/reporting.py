"""Print a benchmark's tables, and keep the targets that it missed."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from threadpoolctl import threadpool_limits

from eddylearn.experiments.studies.tables.formats import markdown

MISSED: list[str] = []


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = [
        [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    print("\n" + markdown(title, header, text), flush=True)


def target(met: bool, description: str) -> None:
    if not met:
        MISSED.append(description)


class Finished(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def run_process(command: Sequence[str], expected: int = 0, **environment: str) -> Finished:
    """Wall time from start to exit, and the peak resident memory, which Linux keeps as VmHWM."""
    start = time.perf_counter()
    peak = 0
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, env=os.environ | environment, stdout=log, stderr=log)
        while process.poll() is None:
            status = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak = int(status[1]) if status else peak
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read()
    if process.returncode != expected:
        raise RuntimeError(f"{command} failed:\n{output[-2000:]}")
    return Finished(seconds, peak * 1024 / 1e9, output)


@contextmanager
def one_core() -> Iterator[None]:
    """Hold every thread of this process, and any process that it starts, to one core."""
    cores = os.sched_getaffinity(0)

    def pin(allowed: set[int]) -> None:
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), allowed)

    pin({min(cores)})
    try:
        with mock.patch.dict(os.environ, EDDYLEARN_THREADS="1"), threadpool_limits(1):
            yield
    finally:
        pin(cores)
