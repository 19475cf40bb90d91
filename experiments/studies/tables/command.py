"""`eddylearn tables`."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from eddylearn.experiments.setup.runtime import BASELINES_VARIABLE, interruptible
from eddylearn.experiments.studies.tables.claims import claims_table
from eddylearn.experiments.studies.tables.contents import TABLES
from eddylearn.experiments.studies.tables.formats import FORMATS, make_folder
from eddylearn.experiments.studies.tables.freshness import unfinished
from eddylearn.experiments.studies.tables.plan import SETTINGS, Plan, Sweep
from eddylearn.forward.cases.data import HILLS, require_data
from eddylearn.forward.errors import EddylearnError, require_integer
from eddylearn.forward.support.archive import write_text
from eddylearn.forward.support.threads import thread_count

_LOG = "log.txt"
_MAKERS = TABLES | {"claims": claims_table}
_FIGURES = "figures"


def _start(sweep: Sweep, threads: int) -> subprocess.Popen[bytes]:
    sweep.folder.mkdir(parents=True, exist_ok=True)
    print(
        f"{time.strftime('%H:%M:%S')} running {sweep.name}; its log is {sweep.folder / _LOG}",
        flush=True,
    )
    with (sweep.folder / _LOG).open("ab") as log:
        command = [sys.executable, "-P", "-m", "eddylearn.experiments.cli", *sweep.arguments()]
        environment = os.environ | {
            "EDDYLEARN_THREADS": str(threads),
            BASELINES_VARIABLE: str(sweep.root / "baselines"),
        }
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
        "Regenerate the paper's tables and figures. Finished runs are kept, so it resumes."
    )
    parser = argparse.ArgumentParser("eddylearn tables", description=description)
    parser.add_argument(
        "--table",
        action="append",
        choices=[*_MAKERS, _FIGURES],
        help="only this one; may be repeated",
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
    wanted = options.table or [*_MAKERS, _FIGURES]
    tables = {name: _MAKERS[name](plan) for name in wanted if name in _MAKERS}
    needed = [sweep for table in tables.values() for sweep in table.sweeps]
    needed += plan.for_figures() if _FIGURES in wanted else []
    sweeps = [sweep for sweep in dict.fromkeys(needed) if sweep.values]
    if any("case=hill" in sweep.overrides for sweep in sweeps):
        require_data(HILLS)
    make_folder(folder)

    with interruptible():
        _run(unfinished(sweeps, folder / "outdated"), options.jobs)

    from eddylearn.experiments.outputs.report.sweep_page import write_sweep_page
    from eddylearn.experiments.studies.tables.figures import write_figures

    for name, table in tables.items():
        title = table.title + (" (quick mode: not results)" if options.quick else "")
        rows = list(table.rows())
        for suffix, render in FORMATS.items():
            write_text(folder / f"{name}.{suffix}", render(title, table.header, rows))
        print("\n" + FORMATS["md"](title, table.header, rows))
    if _FIGURES in wanted:
        write_figures(plan, folder / _FIGURES)
    for setting in plan.root.glob("[dh]*/*"):  # each flow's learners, on one page a setting
        write_sweep_page(setting)
    print(f"The tables are in {folder}")
