"""Write the runs in `released/` with the first release's own code.

git worktree add /tmp/released b6931ea
python tests/compatibility/make_released_runs.py /tmp/released
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent / "released"
RUNS = {
    "finished": ["case.cells=12", "learner=gauss_newton", "learner.samples=8", "steps=2"],
    "interrupted": ["case.cells=12", "learner.members=8", "steps=12"],
    "joint": [
        "case=joint",
        "case.flows.hill=null",
        "case.flows.duct=null",
        "+case.flows.full={name:duct,cells:12}",
        "+case.flows.sparse={name:duct,cells:12,observed:antidiagonal,importance:2}",
        "network.width=4",
        "learner.members=8",
        "steps=2",
        "bands=false",
    ],
}


def write_runs(checkout: str) -> None:
    def start(*arguments):
        command = [sys.executable, "-P", "-m", "eddylearn.experiments.cli", *arguments]
        environment = os.environ | {"PYTHONPATH": checkout}
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    shutil.rmtree(FOLDER, ignore_errors=True)
    for name, settings in RUNS.items():
        with start("train", *settings, f"hydra.run.dir={FOLDER / name}") as process:
            for line in process.stdout:
                if name == "interrupted" and line.startswith("step  2"):
                    process.send_signal(signal.SIGTERM)
        assert process.returncode == (143 if name == "interrupted" else 0)

    # An interrupted run has no fields of its own to compare with.
    scratch = FOLDER / "prediction"
    with start("predict", f"model={FOLDER / 'interrupted'}", f"hydra.run.dir={scratch}") as process:
        process.communicate()
    (scratch / "fields.npz").rename(FOLDER / "interrupted_fields.npz")
    shutil.rmtree(scratch)
    for pattern in ("*.html", "*.vtu", ".lock"):
        for path in FOLDER.rglob(pattern):
            path.unlink()


if __name__ == "__main__":
    write_runs(sys.argv[1])
