"""What pyproject.toml declares."""

import fnmatch
import tomllib

import pytest
from helpers import ROOT
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
REQUIRED = {item.name: item for item in map(Requirement, PROJECT["project"]["dependencies"])}


@pytest.mark.parametrize(
    ("name", "too_old"), [("pymetis", "2025.2.1"), ("meshio", "5.3.4"), ("numpy", "2.1.3")]
)
def test_versions_that_do_not_work_are_excluded(name, too_old):
    assert too_old not in REQUIRED[name].specifier


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [("linux", "aarch64", False), ("linux", "x86_64", True), ("darwin", "arm64", True)],
)
def test_pymetis_is_needed_only_where_it_has_a_wheel(system, machine, has_wheel):
    marker = REQUIRED["pymetis"].marker
    needed = not marker or marker.evaluate({"sys_platform": system, "platform_machine": machine})
    assert needed == has_wheel


def test_ruff_skips_only_the_linked_copies():
    patterns = PROJECT["tool"]["ruff"]["extend-exclude"]
    own = [path.relative_to(ROOT) for path in (ROOT / "eddylearn").glob("*.py")]
    assert own
    for path in own:
        places = [str(place) for place in (path, *path.parents)]
        assert not any(fnmatch.filter(places, pattern.rstrip("/")) for pattern in patterns)
