"""Compile the native model: with wmake, or with a C++ compiler and OpenFOAM's source tree.

What is built is kept in the user's cache under a digest of all that went into it, so one machine
compiles once for each OpenFOAM.
"""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.run.installation import Installation, find_openfoam
from eddylearn.forward.openfoam.write.native.library import (
    LIBRARY,
    MODEL,
    SOURCE,
    copy_source,
    source_files,
)
from eddylearn.forward.support.progress import stage

SOURCE_VARIABLE = "EDDYLEARN_OPENFOAM_SOURCE"
_HEADER_FOLDERS = (
    "OpenFOAM",
    "OSspecific/POSIX",
    "finiteVolume",
    "meshTools",
    "TurbulenceModels/turbulenceModels",
    "TurbulenceModels/incompressible",
)
_LINKED = ("incompressibleTurbulenceModels", "turbulenceModels", "finiteVolume", "OpenFOAM")
# Only the arithmetic gains from -O3, which is slow on OpenFOAM's templates.
_UNITS = {"closure/closure.C": "-O3", "transport/transport.C": "-O3", f"openfoam/{MODEL}.C": "-O2"}
_GET_SOURCE = (
    "source OpenFOAM's etc/bashrc, which provides wmake. Debian's and Ubuntu's own package has no "
    "wmake: run `apt-get source openfoam`, and name the folder that it makes with --source, "
    f"forward.source or ${SOURCE_VARIABLE}"
)


def _run(command: Sequence[str | Path], folder: Path, environment: Mapping[str, str]) -> None:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**environment, "PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise InputError(
            "The native model cannot be built.", str(command[0]), str(error), "install it"
        ) from error
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()
        telling = [line for line in lines if re.search(r"error|cannot find", line)] or lines[-8:]
        raise InputError(
            "The native model did not compile.",
            "a release of OpenFOAM whose turbulence models have v1912's interface",
            "\n".join(line[:300] for line in telling[:8]),
            f"`eddylearn export` without --build writes the source; see {MODEL}/openfoam/fork*.H",
        )


def _cached(name: str, ingredients: Iterable[object], make: Callable[[Path], Path]) -> Path:
    """The file that `make` leaves in a scratch folder, unless these ingredients have made it."""
    digest = hashlib.sha256(repr(list(ingredients)).encode()).hexdigest()[:20]
    kept = user_cache_path("eddylearn") / "native" / digest / name
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(kept.with_name("lock")):
            if not kept.is_file():
                with tempfile.TemporaryDirectory(prefix="eddylearn-") as scratch:
                    shutil.copy(make(Path(scratch)), kept.with_name("partial"))
                kept.with_name("partial").replace(kept)
    except OSError as error:
        remedy = "free some space, or point XDG_CACHE_HOME at a writable folder"
        raise InputError(
            "The native model cannot be kept.", "a writable cache", str(error), remedy
        ) from error
    return kept


def _contents(unit: Path, seen: dict[Path, bytes] | None = None) -> list[bytes]:
    """Of a file and of those of our own that it includes."""
    seen = {} if seen is None else seen
    seen[unit] = unit.read_bytes()
    for name in re.findall(rb'#include "([^"]+)"', seen[unit]):
        included = (unit.parent / name.decode()).resolve()
        if included.is_file() and included not in seen:
            _contents(included, seen)
    return list(seen.values())


def _identity(program: Path) -> tuple[str, int, float]:
    status = program.resolve().stat()
    return str(program.resolve()), status.st_size, status.st_mtime


def compiler() -> Path:
    found = shutil.which(os.environ.get("CXX", "g++"))
    if found is None:
        raise InputError(
            "No C++ compiler was found.", "g++ or $CXX on the PATH", "none", "apt-get install g++"
        )
    return Path(found)


def compile_unit(unit: Path, flags: Sequence[str], headers: Sequence[Path] = ()) -> Path:
    """An object file. `headers` are folders whose files are all to be found by their bare names."""
    command = [str(compiler()), "-std=c++17", "-fPIC", "-fno-math-errno", "-w", *flags]

    def make(scratch: Path) -> Path:
        (scratch / "include").mkdir()
        every = {path.name: path for folder in headers for path in folder.rglob("*.[CHh]")}
        for name, path in every.items():
            (scratch / "include" / name).symlink_to(path)
        _run([*command, "-Iinclude", "-c", unit, "-o", "unit.o"], scratch, os.environ)
        return scratch / "unit.o"

    return _cached("unit.o", [_identity(compiler()), command, headers, _contents(unit)], make)


def _checked_tree(tree: Path, installation: Installation) -> Path:
    """Headers of another release would compile, and then corrupt the solver's memory."""
    info = tree / "META-INFO" / "api-info"
    if not info.is_file() or not all((tree / "src" / name).is_dir() for name in _HEADER_FOLDERS):
        expected = "the folder of openfoam.com's source that holds META-INFO and src"
        raise InputError("This is not OpenFOAM's source.", expected, str(tree), _GET_SOURCE)
    api = re.search(r"api\s*=\s*(\d+)", info.read_text(errors="replace"))
    if api is None or int(api[1]) != installation.version:
        raise InputError(
            "OpenFOAM's source is of another release than simpleFoam.",
            f"v{installation.version}",
            f"v{api[1] if api else '?'} in {tree}",
            "get the source of the installed release",
        )
    return tree.resolve()


def _with_source(tree: Path, installation: Installation) -> Path:
    source = tree / "src"
    openfoam = [
        f"-DOPENFOAM={installation.version}",
        "-DWM_DP" if installation.scalar_bits == 64 else "-DWM_SP",
        f"-DWM_LABEL_SIZE={installation.label_bits}",
        "-DNoRepository",
        f"-I{source / 'transportModels'}",
        *(["-std=c++14"] if installation.version < 2406 else []),  # the last such flag counts
    ]
    headers = [source / name for name in _HEADER_FOLDERS]
    objects = [
        compile_unit(SOURCE / unit, [level, *openfoam], headers)
        if unit.startswith("openfoam/")
        else compile_unit(SOURCE / unit, [level])
        for unit, level in _UNITS.items()
    ]
    prefix = installation.solver.resolve().parent.parent
    folders = [installation.environment.get("FOAM_LIBBIN"), prefix / "lib"]
    linking = [*(f"-L{folder}" for folder in folders if folder), *(f"-l{name}" for name in _LINKED)]

    def link(scratch: Path) -> Path:
        _run([compiler(), "-shared", *objects, *linking, "-o", LIBRARY], scratch, os.environ)
        return scratch / LIBRARY

    return _cached(LIBRARY, [_identity(installation.solver), objects, linking], link)


def _with_wmake(wmake: Path) -> Path:
    def make(scratch: Path) -> Path:
        copy_source(scratch / MODEL)
        _run([wmake, "libso"], scratch / MODEL, os.environ)
        return scratch / MODEL / LIBRARY

    setup = [os.environ.get(name) for name in ("WM_PROJECT_DIR", "WM_OPTIONS", "FOAM_LIBBIN")]
    solver = shutil.which("simpleFoam")
    contents = [(SOURCE / name).read_bytes() for name in source_files()]
    ingredients = [_identity(wmake), solver and _identity(Path(solver)), setup, contents]
    return _cached(LIBRARY, ingredients, make)


def find_wmake() -> str | None:
    """It works only in the environment that OpenFOAM's etc/bashrc sets up."""
    return shutil.which("wmake") if "WM_OPTIONS" in os.environ else None


def builder(source: str | Path | None = None) -> Callable[[], Path]:
    """What builds the library here: a `source` tree, or wmake, or the environment's source tree.

    Raises InputError, before anything is compiled, if there is no way.
    """
    wmake = find_wmake()
    if source is None and wmake:
        return lambda: _with_wmake(Path(wmake))
    tree = source or os.environ.get(SOURCE_VARIABLE)
    if not tree:
        expected = "wmake, or OpenFOAM's source tree"
        raise InputError("The native model cannot be built here.", expected, "neither", _GET_SOURCE)
    installation = find_openfoam()
    compiler()
    checked = _checked_tree(Path(tree).expanduser(), installation)
    return lambda: _with_source(checked, installation)


def build_library(source: str | Path | None = None) -> Path:
    """The compiled library, in the cache."""
    build = builder(source)
    with stage("compiling the native model"):
        return build()
