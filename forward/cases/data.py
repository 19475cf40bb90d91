"""Where the DNS data is found, and how it is fetched. It has no licence that lets us ship it."""

import gzip
import hashlib
import os
import zlib
from collections.abc import Callable, Iterable, Mapping
from importlib.resources import files
from pathlib import Path

import platformdirs

from eddylearn.forward.errors import EddylearnError, InputError
from eddylearn.forward.support.archive import replacing

HILLS = "pehill-5-cases-OpenFOAM"
DUCT = "duct-dns-Re3500"
CHANNELS = "measurements/dns"
CHALLENGE = "challenge"
COLLECTIONS = {"paper": (HILLS, DUCT), "challenge": (CHALLENGE, CHANNELS)}
FETCH_COMMAND = "eddylearn data fetch"

_GITHUB = "https://raw.githubusercontent.com"
_CHANNEL_COMMITS = {
    180: "bbe88bed06847d976de463eb490fb468abb45217",
    **dict.fromkeys((550, 950, 2000), "6f3f21c16a90a7abf3d14512f050276df95523d1"),
}
# The address of each folder or file, by its path below the data folder.
SOURCES = {
    HILLS: f"{_GITHUB}/xiaoh/para-database-for-PIML"
    f"/c01a100fe5a76af0afb2949865c113b8624feb4c/{HILLS}",
    DUCT: f"{_GITHUB}/xiaoh/DAFI/9c872d53c3cd519be2ab3bc1c7b098c7f137d19c"
    "/ensemble-learning/test_cases/squareDuct-DNS/nnfoam_inputs/data/DNS_data/Re3500",
    CHALLENGE: f"{_GITHUB}/rmcconke/closure-challenge-benchmark"
    "/8448071684c41efcb9f95fbb2744e734d4ee703b/data",
    **{
        f"{CHANNELS}/Re{number}.prof": f"{_GITHUB}/hkroeger/insightcae/{commit}"
        f"/share/reference_data/AJZM_Channel/Re{number}/profiles/Re{number}.prof"
        for number, commit in _CHANNEL_COMMITS.items()
    },
}
_GIT = "git:"


def checksums(folders: Iterable[str] | None = None) -> dict[str, str]:
    """Each file's SHA-256, or `git:` and its git hash, by its path below the data folder."""
    text = (files("eddylearn.forward.cases") / "checksums.txt").read_text()
    prefixes = "" if folders is None else tuple(f"{folder}/" for folder in folders)
    return dict(line.split() for line in text.splitlines() if line.startswith(prefixes))


def _copy_of(path: Path) -> Path | None:
    """As in OpenFOAM, a file may be gzipped."""
    return next((file for file in (path, Path(f"{path}.gz")) if file.is_file()), None)


def is_intact(path: Path, checksum: str) -> bool:
    if (file := _copy_of(path)) is None:
        return False
    content = file.read_bytes()
    if file != path:
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error):
            return False
    if checksum.startswith(_GIT):
        blob = hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False)
        return _GIT + blob.hexdigest() == checksum
    return hashlib.sha256(content).hexdigest() == checksum


def data_folders() -> list[Path]:
    """In the order in which they are searched; fetching fills the first."""
    chosen = os.environ.get("EDDYLEARN_DATA")
    cache = platformdirs.user_cache_path("eddylearn") / "data"
    return [Path(chosen).expanduser(), cache] if chosen else [cache]


def find_data(name: str) -> Path | None:
    """The folder `name`, if some data folder holds all of its files."""
    needed = checksums([name])
    complete = (root for root in data_folders() if all(_copy_of(root / path) for path in needed))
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


def address_of(name: str, sources: Mapping[str, str] = SOURCES) -> str:
    place = max((key for key in sources if f"{name}/".startswith(f"{key}/")), key=len)
    return sources[place] + name.removeprefix(place)


def fetch(
    report: Callable[[str], None],
    sources: Mapping[str, str] = SOURCES,
    registry: Mapping[str, str] | None = None,
) -> Path:
    """Download what is missing or damaged, verify it, and return the folder that holds it."""
    import pooch

    folder = data_folders()[0]
    wanted = dict(registry or checksums())
    for number, (name, checksum) in enumerate(wanted.items(), 1):
        report(f"[{number}/{len(wanted)}] {name}")
        target = folder / name
        if is_intact(target, checksum):
            continue
        address = address_of(name, sources)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with replacing(target) as scratch:
                pooch.HTTPDownloader()(address, str(scratch), None)
                if not is_intact(scratch, checksum):
                    kind = "git hash" if checksum.startswith(_GIT) else "SHA256"
                    raise ValueError(f"its {kind} is not {checksum.removeprefix(_GIT)}")
        except (OSError, ValueError) as error:
            raise EddylearnError(
                f"Could not fetch {address} into {folder}: {error}\n"
                "  Check the connection and run the command again; finished files are kept."
            ) from error
    return folder
