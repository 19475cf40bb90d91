"""Where the DNS data is found, and how it is fetched. It has no licence that lets us ship it."""

import os
from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import Path

import platformdirs

from eddylearn.forward.errors import EddylearnError, InputError

HILLS, DUCT = "pehill-5-cases-OpenFOAM", "duct-dns-Re3500"
FETCH_COMMAND = "eddylearn data fetch"
_GITHUB = "https://raw.githubusercontent.com/xiaoh"
SOURCES = {
    HILLS: f"{_GITHUB}/para-database-for-PIML/c01a100fe5a76af0afb2949865c113b8624feb4c/{HILLS}",
    DUCT: f"{_GITHUB}/DAFI/9c872d53c3cd519be2ab3bc1c7b098c7f137d19c"
    "/ensemble-learning/test_cases/squareDuct-DNS/nnfoam_inputs/data/DNS_data/Re3500",
}


def checksums() -> dict[str, str]:
    """The SHA-256 of each file, by its path below the data folder."""
    text = (files("eddylearn.forward.cases") / "checksums.txt").read_text()
    return dict(line.split() for line in text.splitlines())


def data_folders() -> list[Path]:
    """In the order in which they are searched; fetching fills the first."""
    chosen = os.environ.get("EDDYLEARN_DATA")
    cache = platformdirs.user_cache_path("eddylearn") / "data"
    return [Path(chosen).expanduser(), cache] if chosen else [cache]


def find_data(name: str) -> Path | None:
    """The folder `name`, if some data folder holds all of its files."""
    needed = [path for path in checksums() if path.startswith(f"{name}/")]
    complete = (root for root in data_folders() if all((root / path).is_file() for path in needed))
    return next((root / name for root in complete), None) if needed else None


def require_data(name: str) -> Path:
    if folder := find_data(name):
        return folder
    raise InputError(
        "The DNS data is missing.",
        f"{name} in " + " or ".join(map(str, data_folders())),
        "no complete copy",
        f"run `{FETCH_COMMAND}`, or point EDDYLEARN_DATA at the data",
    )


def fetch(
    report: Callable[[str], None],
    sources: Mapping[str, str] = SOURCES,
    registry: Mapping[str, str] | None = None,
) -> Path:
    """Download what is missing or damaged, verify it, and return the folder that holds it."""
    import pooch

    folder, wanted = data_folders()[0], dict(registry or checksums())
    urls = {
        name: "{}/{}".format(sources[name.split("/")[0]], name.split("/", 1)[1]) for name in wanted
    }
    store = pooch.create(folder, "", registry=wanted, urls=urls)
    pooch.get_logger().setLevel("WARNING")
    for number, name in enumerate(wanted, 1):
        report(f"[{number}/{len(wanted)}] {name}")
        try:
            store.fetch(name)
        except (OSError, ValueError) as error:
            raise EddylearnError(
                f"Could not fetch {urls[name]} into {folder}: {error}\n"
                "  Check the connection and run the command again; finished files are kept."
            ) from error
    return folder
