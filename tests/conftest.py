import os
import shutil
import sys
import tempfile
from pathlib import Path

import absl.logging
import pytest
from hypothesis import settings

from eddylearn.experiments.setup.runtime import enable_compilation_cache

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

STRICT = "EDDYLEARN_NO_SKIPS"


def pytest_configure(config):
    """A cache of the tests' own, shared by their workers and subprocesses."""
    if "EDDYLEARN_TEST_CACHE" not in os.environ:
        folder = os.environ["EDDYLEARN_TEST_CACHE"] = tempfile.mkdtemp(prefix="eddylearn-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    os.environ["XDG_CACHE_HOME"] = os.environ["EDDYLEARN_TEST_CACHE"]
    enable_compilation_cache()
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "loadfile"  # a file's tests share its fixtures and compiled code
    # Hydra resets logging, at which optax's logger would close the stream that pytest lent it.
    absl.logging.get_absl_handler().python_handler.stream = sys.__stderr__


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get(STRICT):
        report.outcome = "failed"
        report.longrepr = f"{STRICT} forbids this skip: {report.longrepr}"
    return report


def _below_data(relative, what):
    root = os.environ.get("EDDYLEARN_DATA")
    if not root or not (Path(root) / relative).is_dir():
        pytest.skip(f"needs {what} in $EDDYLEARN_DATA/{relative}")
    return (Path(root) / relative).resolve()


@pytest.fixture(scope="session")
def dns():
    return _below_data("pehill-5-cases-OpenFOAM", "the DNS data").parent


@pytest.fixture(scope="session")
def real_cases():
    return _below_data("cases", "the sample OpenFOAM cases")


@pytest.fixture(scope="session")
def reference():
    return _below_data("../reference", "the simpleFoam reference solutions")


@pytest.fixture(scope="session")
def openfoam():
    from eddylearn.forward.openfoam.run.installation import find_openfoam

    if shutil.which("simpleFoam") is None:
        pytest.skip("needs OpenFOAM")
    return find_openfoam()


@pytest.fixture(scope="session")
def tutorials(openfoam):
    folder = Path(os.environ.get("FOAM_TUTORIALS", "/usr/share/doc/openfoam-examples/examples"))
    if not folder.is_dir():
        pytest.skip("needs OpenFOAM's tutorials")
    return folder / "incompressible" / "simpleFoam"


@pytest.fixture
def no_data(monkeypatch):
    monkeypatch.delenv("EDDYLEARN_DATA", raising=False)


@pytest.fixture(scope="session")
def small_case(tmp_path_factory):
    """A coarse SST hill as an OpenFOAM case with its solution. Copy it before changing it."""
    from helpers import write_small_case

    return write_small_case(tmp_path_factory.mktemp("small") / "case")


@pytest.fixture(scope="module")
def undrawn():
    """A report's figures are built and not rendered, which is most of a small run's time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
        yield
