"""`eddylearn tune`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eddylearn.experiments.config.tuning import TABLE, Row, as_text, read_table
from eddylearn.experiments.setup.runtime import begin_run, interruptible
from eddylearn.experiments.studies.tables.formats import make_folder, markdown
from eddylearn.experiments.studies.tuning.problems import PROBLEMS
from eddylearn.experiments.studies.tuning.search import Trial, settings_of, trials
from eddylearn.forward.support.archive import write_text

_HEADER = ("case", "learner", "settings", "E(u) ratio", "E(tau) ratio", "solver work", "chosen")


def _cells(row: Row, trial: Trial) -> tuple[str, ...]:
    settings = row._replace(settings="").with_values(trial.values).settings
    ratios = ("diverged" if ratio is None else f"{ratio:.3g}" for ratio in trial[1:3])
    return row.case, row.learner, settings, *ratios, str(trial.solver_work)


def tune(rows: Sequence[Row], folder: Path) -> None:
    """Writes every trial, and the whole table with the best settings in place of these rows."""
    make_folder(folder)
    begin_run()
    tuned = {}
    lines = []
    with interruptible():
        firsts = {row.case: row for row in rows}
        cases = {flow: PROBLEMS[flow](settings_of(row)["case"]) for flow, row in firsts.items()}
        for row in rows:
            done = []
            for trial in trials(cases[row.case], row, folder / "trials"):
                print("  ".join(_cells(row, trial)), flush=True)
                done.append(trial)
            best = min(done, key=lambda trial: trial.score)
            if np.isfinite(best.score):
                tuned[row] = row.with_values(best.values)
            else:
                print(f"Every trial of {row.learner} diverged, so its row stays as it is.")
            lines += [(*_cells(row, t), "yes" * (t is best and row in tuned)) for t in done]
    title = "Trials, with their errors as ratios to the baseline's"
    write_text(folder / "trials.md", markdown(title, _HEADER, lines))
    write_text(folder / TABLE, as_text(tuned.get(row, row) for row in read_table()))
    print(f"To adopt the result, copy {folder / TABLE} to conf/tuning.")
