"""`eddylearn tables`."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from eddylearn.experiments.setup.runtime import interruptible
from eddylearn.experiments.studies.tables.contents import TABLES
from eddylearn.experiments.studies.tables.formats import FORMATS
from eddylearn.experiments.studies.tables.freshness import unfinished
from eddylearn.experiments.studies.tables.plan import SETTINGS, Plan, Sweep
from eddylearn.forward.cases.data import HILLS, require_data
from eddylearn.forward.errors import EddylearnError, InputError, require_integer
from eddylearn.forward.support.archive import write_text
from eddylearn.forward.support.threads import thread_count

_LOG = "log.txt"


def _start(sweep: Sweep, threads: int) -> subprocess.Popen[bytes]:
    sweep.folder.mkdir(parents=True, exist_ok=True)
    print(
        f"{time.strftime('%H:%M:%S')} running {sweep.name}; its log is {sweep.folder / _LOG}",
        flush=True,
    )
    with (sweep.folder / _LOG).open("ab") as log:
        command = [sys.executable, "-P", "-m", "eddylearn.experiments.cli", *sweep.arguments()]
        environment = os.environ | {"EDDYLEARN_THREADS": str(threads)}
        return subprocess.Popen(
            command, env=environment, stdout=log, stderr=log, start_new_session=True
        )


def _run(sweeps: list[Sweep], jobs: int) -> None:
    """Several at a time. Predictions wait for the hill's trainings, so those go first."""

    def feeds_predictions(sweep: Sweep) -> bool:
        return sweep.command == "train" and sweep.name.startswith("hill")

    waiting = sorted(
        sweeps, key=lambda sweep: (not feeds_predictions(sweep), sweep.command != "train")
    )
    running: dict[Sweep, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            blocked = (
                waiting and waiting[0].command == "predict" and any(map(feeds_predictions, running))
            )
            if waiting and len(running) < jobs and not blocked:
                sweep = waiting.pop(0)
                running[sweep] = _start(sweep, max(1, thread_count() // jobs))
                continue
            time.sleep(0.2)
            for sweep in [
                sweep for sweep, process in running.items() if process.poll() is not None
            ]:
                if running.pop(sweep).returncode:
                    ending = (sweep.folder / _LOG).read_text(errors="replace").splitlines()[-8:]
                    raise EddylearnError("\n".join([f"The sweep {sweep.name} failed:", *ending]))
    finally:
        for process in running.values():
            process.terminate()  # it saves its progress
            process.wait()


def run_tables(arguments: Sequence[str]) -> None:
    description = (
        "Regenerate the paper's comparisons. Finished runs are kept, so it resumes when run again."
    )
    parser = argparse.ArgumentParser("eddylearn tables", description=description)
    parser.add_argument(
        "--table", action="append", choices=TABLES, help="only this one; may be repeated"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a few short runs that only check the machinery"
    )
    parser.add_argument("--out", type=Path, help="the folder (default: tables, or tables/quick)")
    parser.add_argument(
        "--jobs", type=int, default=thread_count(), help="sweeps at a time (default: one a core)"
    )
    parser.add_argument(
        "--settings", choices=SETTINGS, help="only our defaults, or only the paper's"
    )
    options = parser.parse_args(arguments)
    require_integer("--jobs", options.jobs, 1)
    folder = (options.out or Path("tables", "quick" if options.quick else "")).absolute()
    plan = Plan(
        folder / "runs", options.quick, (options.settings,) if options.settings else SETTINGS
    )
    tables = {name: TABLES[name](plan) for name in options.table or TABLES}
    sweeps = list(
        dict.fromkeys(sweep for table in tables.values() for sweep in table.sweeps if sweep.values)
    )
    if any("case=hill" in sweep.overrides for sweep in sweeps):
        require_data(HILLS)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written.", "a folder", str(error), "change --out"
        ) from error

    with interruptible():
        _run(unfinished(sweeps, folder / "outdated"), options.jobs)

    from eddylearn.experiments.outputs.report.sweep_page import write_sweep_page

    for name, table in tables.items():
        title, rows = (
            table.title + (" (quick mode: not results)" if options.quick else ""),
            list(table.rows()),
        )
        for suffix, render in FORMATS.items():
            write_text(folder / f"{name}.{suffix}", render(title, table.header, rows))
        print("\n" + FORMATS["md"](title, table.header, rows))
    for setting in plan.root.glob("[dh]*/*"):  # each flow's learners, on one page a setting
        write_sweep_page(setting)
    print(f"The tables are in {folder}")
