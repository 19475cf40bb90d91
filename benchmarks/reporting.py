"""Print a benchmark's tables, and keep the targets that it missed."""

import os
import subprocess
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from eddylearn.experiments.tables.formats import markdown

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
    """Wall time from start to exit, and the peak resident memory."""
    start = time.perf_counter()
    with subprocess.Popen(
        command,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != expected:
        raise RuntimeError(f"{command} failed:\n{output[-2000:]}")
    return Finished(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9, output)
