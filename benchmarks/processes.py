"""Whole commands as a user runs them, with a cold and a warm compilation cache."""

import sys
import tempfile
from pathlib import Path

from reporting import run_process, show, target

from eddylearn import Run

COMMAND = [sys.executable, "-P", "-m", "eddylearn.experiments.cli"]
HILL = ["case=hill", "case.truth=dns"]
# Name, arguments, whether the cache starts empty, and the limits on seconds and on E(u).
JOBS = (
    ("train duct, cold", ["train"], True, 60, 0.002),
    ("train duct, warm", ["train"], False, 30, 0.002),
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


def measure() -> None:
    rows, profiles = [], []
    with tempfile.TemporaryDirectory() as scratch:
        cache = trained = ""
        for index, (name, arguments, cold, limit, accuracy) in enumerate(JOBS):
            cache, folder = f"{scratch}/cache{index}" if cold else cache, Path(scratch, str(index))
            command = [
                *COMMAND,
                *(a.format(trained=trained) for a in arguments),
                f"hydra.run.dir={folder}",
            ]
            done, result = run_process(command, JAX_COMPILATION_CACHE_DIR=cache), Run(folder).result
            trained, errors = str(folder) if arguments[0] == "train" else trained, result["errors"]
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
