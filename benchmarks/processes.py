"""Whole commands as a user runs them, with a cold and a warm compilation cache."""

import sys
import tempfile
from pathlib import Path

import cold
import numpy as np
from reporting import run_process, show, target

from eddylearn import Run

COMMAND = [sys.executable, "-P", "-m", "eddylearn.experiments.cli"]
HILL = ["case=hill", "case.truth=dns"]
# Name, arguments, whether the cache starts empty, and the limits on seconds and on E(u).
JOBS = (
    ("train duct, cold", ["train"], True, 60, 0.002),
    ("train duct, warm", ["train"], False, 10, 0.002),
    ("train hill, cold", ["train", *HILL], True, 480, 0.075),
    ("train hill, warm", ["train", *HILL], False, 480, 0.075),
    ("predict hill, cold", ["predict", "model=baseline", *HILL], True, 45, 0.112),
    (
        "predict hill with the trained model, cold",
        ["predict", "model={trained}", *HILL],
        True,
        45,
        0.075,
    ),
)
PROMPT = (
    (["--help"], 0),
    (["train", "--help"], 0),
    (["train", "learner=unknown"], 1),
    (["train", "learner.members=1"], 2),
    (["train", "case=hill", "case.alpha=-1"], 2),
)
PHASES = ("compilation", "residuals", "jacobian", "factorisation", "solves", "update", "report")
SEEDS = range(201, 211)  # no setting was chosen on these
SIMPLEFOAM_ITERATIONS = 900


def measure_seeds(folder: Path = Path("outputs", "seeds")) -> None:
    """The default hill training, warm, against the iterations that simpleFoam does in that time."""
    with tempfile.TemporaryDirectory() as scratch:  # fills the caches
        run_process([*COMMAND, "train", *HILL, "steps=1", f"hydra.run.dir={scratch}"])
    rows = []
    for seed in SEEDS:
        run = Run(folder / str(seed))
        command = [*COMMAND, "train", *HILL, f"seed={seed}", f"hydra.run.dir={run.folder}"]
        seconds = run_process(command).seconds
        errors = run.result["errors"]
        failed = sum(record["failed_members"] for record in run.history)
        rows.append((seed, seconds, 100 * errors["velocity"], 100 * errors["stress"], failed))
    show("The hill's seeds", ("seed", "s", "E(u) %", "E(tau) %", "failed members"), rows)
    times = [row[1] for row in rows]
    iterations = np.median(times) / cold.iteration_seconds("piml_hill_1p0")
    print(f"\nThe median is {iterations:.0f} iterations of simpleFoam.")
    target(max(times) <= 2 * np.median(times), "the slowest seed within twice the median")
    target(iterations <= SIMPLEFOAM_ITERATIONS, "the hill within 900 iterations of simpleFoam")


def measure() -> None:
    rows = []
    profiles = []
    with tempfile.TemporaryDirectory() as scratch:
        cache = trained = ""
        for index, (name, arguments, empty, limit, accuracy) in enumerate(JOBS):
            cache = f"{scratch}/cache{index}" if empty else cache
            folder = Path(scratch, str(index))
            command = [
                *COMMAND,
                *(a.format(trained=trained) for a in arguments),
                f"hydra.run.dir={folder}",
            ]
            done = run_process(command, JAX_COMPILATION_CACHE_DIR=cache)
            result = Run(folder).result
            trained = str(folder) if arguments[0] == "train" else trained
            errors = result["errors"]
            rows.append(
                (
                    name,
                    done.seconds,
                    limit,
                    done.gigabytes,
                    100 * errors["velocity"],
                    100 * errors["stress"],
                )
            )
            profiles.append((name, *(result["profile_s"].get(phase, 0.0) for phase in PHASES)))
            target(
                done.seconds <= limit and done.gigabytes <= 4 and errors["velocity"] <= accuracy,
                name,
            )
        show("Whole runs", ("command", "s", "target s", "peak GB", "E(u) %", "E(tau) %"), rows)
        show("Where the time goes, in seconds", ("command", *PHASES), profiles)

        answers = []
        for arguments, code in PROMPT:
            place = [f"hydra.run.dir={scratch}/mistake"] * (code > 0)
            seconds = min(
                run_process([*COMMAND, *arguments, *place], code).seconds for _ in range(2)
            )
            answers.append((" ".join(arguments), seconds))
            target(seconds <= 2, f"{' '.join(arguments)} within 2 s")
        show("Help and mistakes", ("arguments", "s"), answers)
