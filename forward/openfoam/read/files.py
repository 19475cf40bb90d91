"""The bytes of an OpenFOAM file, and foamlib's reading of them, with errors a user can act on."""

import gzip
import warnings
import zlib
from pathlib import Path
from typing import Any

from foamlib import FoamFile

from eddylearn.forward.errors import InputError

MAX_FILE_BYTES = 2**30  # after decompression; a mesh this large would not fit the solver either


def locate(path: Path) -> Path | None:
    """`path`, or its gzipped form, if either exists."""
    return next((p for p in (path, path.with_name(path.name + ".gz")) if p.is_file()), None)


def damaged(path: Path, expected: str, found: str) -> InputError:
    remedy = "restore the file, or write it again with OpenFOAM"
    return InputError(f"{path} is damaged or does not fit its case.", expected, found, remedy)


def read_bytes(path: Path) -> bytes:
    found = locate(path)
    if found is None:
        raise InputError(
            f"{path} is missing.",
            "this file, plain or gzipped",
            "no such file",
            "give a complete, reconstructed OpenFOAM case",
        )
    try:
        with gzip.open(found) if found.suffix == ".gz" else found.open("rb") as stream:
            too_large = found.stat().st_size > MAX_FILE_BYTES
            contents = b"" if too_large else stream.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(found, "a complete, readable file", str(error)) from error
    if too_large or len(contents) > MAX_FILE_BYTES:
        raise InputError(f"{found} is too large.", "at most 1 GiB", "more", "use a coarser mesh")
    return contents.removeprefix(b"\xef\xbb\xbf")


def parse(contents: bytes, path: Path) -> Any:
    """What foamlib makes of `contents`, which came from `path`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about repeated keys, where the last wins anyway
            return FoamFile.loads(contents, include_header=True)
    except Exception as error:  # foamlib lets assorted internal errors out on malformed input
        reason = str(error).split(":")[0].splitlines()[0] if str(error) else type(error).__name__
        raise damaged(path, "complete OpenFOAM syntax", reason[:200]) from error
