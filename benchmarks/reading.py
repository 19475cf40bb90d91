"""Time the reading of a million rows: `python benchmarks/reading.py`. Exits with 1 on a miss."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from reporting import MISSED, run_process, show, target

from eddylearn.forward.observations.readers.text import MAX_BYTES, MAX_LINES

ROWS = 1_000_000
READ = """
import sys
from eddylearn import InputError
from eddylearn.forward.observations.readers import read_measurements
try:
    print(len(read_measurements(sys.argv[1]).lines))
except InputError as error:
    print(error.args[0].rpartition(" is ")[2].rstrip("."))
"""


def _files() -> dict[str, str]:
    numbers = np.random.default_rng(0).normal(size=(1000, 4))
    rows = "".join(",".join(f"{value:.7e}" for value in row) + "\n" for row in numbers)
    flagged = rows.replace("\n", ",Valid\n").replace("Valid\n", "Valid\n1,2,NaN,,Valid\n", 1)
    copies = ROWS // len(numbers)
    spaced = rows.replace(",", " ") * copies
    tecplot = f"VARIABLES = x y u v\nZONE I={ROWS}, F="
    return {
        "CSV": "x,y,u,v\n" + rows * copies,
        "decimal commas": "x;y;u;v\n" + rows.replace(",", ";").replace(".", ",") * copies,
        "gaps and a status": "x,y,u,v,status\n" + flagged * copies,
        "Tecplot, point": f"{tecplot}POINT\n{spaced}",
        "Tecplot, block": f"{tecplot}BLOCK\n{spaced}",
    }


def measure() -> None:
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.dat"

        def run(name: str, seconds: float) -> str:
            done = run_process([sys.executable, "-P", "-c", READ, str(path)])
            results.append([name, done.output.strip(), done.seconds, done.gigabytes])
            target(done.seconds <= seconds and done.gigabytes <= 1, f"reading: {name}")
            return done.output.strip()

        for name, contents in _files().items():
            path.write_text(contents)
            target(int(run(name, 5)) >= ROWS, f"reading: all the rows of {name}")
        path.write_text("x,y,u\n" + "1,2,3\n" * MAX_LINES)
        target(run("too many lines", 1) == "too large", "reading: the limit on lines")
        with path.open("wb") as stream:
            stream.truncate(MAX_BYTES + 1)
        target(run("too many bytes", 1) == "too large", "reading: the limit on bytes")
    show("Reading measurements, from start to exit", ["file", "rows", "s", "GB"], results)


if __name__ == "__main__":
    measure()
    print("\n" + ("Missed: " + "; ".join(MISSED) if MISSED else "Every target is met."))
    sys.exit(bool(MISSED))
