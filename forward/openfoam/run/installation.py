"""Find simpleFoam, and the environment that it needs."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from eddylearn.forward.errors import InputError

OLDEST = 1912
_INSTALL = (
    "install it (`apt-get install openfoam` on Debian or Ubuntu, or see openfoam.com) and source "
    "its etc/bashrc if it has one, or use forward=jax"
)


class Installation(NamedTuple):
    solver: Path
    environment: dict[str, str]
    version: int
    label_bits: int = 32
    scalar_bits: int = 64


def parse_version(banner: str) -> int:
    """From `simpleFoam -help`. The Foundation's releases have none of the sources that we use."""
    line = next((line for line in banner.splitlines() if line.startswith("Using:")), "")
    match = re.search(r"[v(](\d{4})\b", line)
    if match is None or int(match[1]) < OLDEST:
        expected = f"OpenFOAM v{OLDEST} or later, from openfoam.com"
        found = line or banner.strip()[-300:] or "no version"
        raise InputError("This OpenFOAM cannot be used.", expected, found, _INSTALL)
    return int(match[1])


def find_openfoam() -> Installation:
    found = shutil.which("simpleFoam")
    if found is None:
        raise InputError("OpenFOAM was not found.", "simpleFoam on the PATH", "none", _INSTALL)
    solver = Path(found)
    environment = dict(os.environ)
    if "WM_PROJECT_DIR" not in environment:  # Debian's package sets up no environment
        parents = solver.resolve().parents
        homes = [*(parent / "share" / "openfoam" for parent in parents), *parents]
        if home := next((home for home in homes if (home / "etc" / "controlDict").is_file()), None):
            environment["WM_PROJECT_DIR"] = str(home)
    try:
        reply = subprocess.run(
            [solver, "-help"],
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(
            "simpleFoam does not start.", "a working OpenFOAM", str(error), _INSTALL
        ) from error
    banner = reply.stdout + reply.stderr
    sizes = re.search(r"label=(\d+);scalar=(\d+)", banner)
    bits = map(int, sizes.groups()) if sizes else ()
    return Installation(solver, environment, parse_version(banner), *bits)
