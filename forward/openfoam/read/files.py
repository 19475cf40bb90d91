"""The bytes of an OpenFOAM file, with errors a user can act on."""

import gzip
import zlib
from io import BufferedIOBase
from itertools import islice
from pathlib import Path

from eddylearn.forward.errors import InputError

MAX_FILE_BYTES = 2**30  # after decompression; a mesh this large would not fit the solver either
_PIECE_BYTES = 2**20


def locate(path: Path) -> Path | None:
    """`path`, or its gzipped form, if either exists."""
    try:
        return next((file for file in (path, Path(f"{path}.gz")) if file.is_file()), None)
    except OSError:  # a name that is too long, or a folder that cannot be entered
        return None


def damaged(path: Path, expected: str, found: str) -> InputError:
    remedy = "restore the file, or write it again with OpenFOAM"
    return InputError(f"{path} is damaged or does not fit its case.", expected, found, remedy)


def _read_limited(stream: BufferedIOBase) -> bytes:
    """In pieces, since asking for the limit at once would allocate it."""
    pieces = iter(lambda: stream.read(_PIECE_BYTES), b"")
    return b"".join(islice(pieces, MAX_FILE_BYTES // _PIECE_BYTES + 1))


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
            contents = b"" if too_large else _read_limited(stream)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(found, "a complete, readable file", str(error)) from error
    if too_large or len(contents) > MAX_FILE_BYTES:
        raise InputError(f"{found} is too large.", "at most 1 GiB", "more", "use a coarser mesh")
    return contents.removeprefix(b"\xef\xbb\xbf")


def read_start(path: Path) -> bytes:
    """Enough of a file to hold its header; nothing if it cannot be read."""
    if (found := locate(path)) is None:
        return b""
    try:
        with gzip.open(found) if found.suffix == ".gz" else found.open("rb") as stream:
            return stream.read(2048)
    except (OSError, EOFError, zlib.error):
        return b""
