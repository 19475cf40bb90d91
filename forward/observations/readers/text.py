"""The lines of a text file, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from eddylearn.forward.errors import InputError

MAX_BYTES = 250 * 10**6
MAX_LINES = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    b"PK\x03\x04": ("a spreadsheet or an archive", "save it as CSV"),
    b"\xd0\xcf\x11\xe0": ("an old Excel workbook", "save it as CSV or .xlsx"),
    b"\x1f\x8b": ("a gzip archive", "unpack it"),
    b"\x89HDF": ("an HDF5 file", "save it as CSV"),
    b"MATLAB 5": ("a MATLAB file", "save it as CSV"),
    b"\x93NUMPY": ("a NumPy array", "save it as CSV"),
    b"#!TDV": ("Tecplot's binary format", "write it from Tecplot as ASCII"),
    b"#!SZPLT": ("Tecplot's binary format", "write it from Tecplot as ASCII"),
    b"%PDF": ("a PDF document", "copy its table into a CSV file"),
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad\x1a"))
_PLAIN = _INVISIBLE | str.maketrans(
    "\u2212\u2013\u2010\u2018\u2019\u2032\u201c\u201d", "---'''\"\""
)
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19]")
_RAISED = re.compile("[\u207b\u2070\xb9\xb2\xb3\u2074-\u2079]+")


def _decode(contents: bytes) -> str:
    for mark, encoding in _MARKS:
        if contents.startswith(mark):
            return contents.decode(encoding)
    head = contents[:1000].rstrip(b"\0")
    if head.count(0) > len(head) / 4:
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        bits = 32 if head.count(0) > 0.6 * len(head) else 16
        return contents.decode(f"utf-{bits}-{order}")
    try:
        return contents.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and on our column names; an unknown unit is not understood.
        return contents.decode("cp1252", errors="replace")


def plain(text: str) -> str:
    """Typographic signs as a keyboard has them. A raised 3 stays a power, lest 10^3 become 103."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).translate(_PLAIN)


def too_large(path: Path, found: str) -> InputError:
    limits = f"at most {MAX_BYTES // 10**6} MB and {MAX_LINES} lines"
    return InputError(f"{path} is too large.", limits, found, "thin or average the data")


def read_bytes(path: Path, count: int = -1) -> bytes:
    subject = f"{path} cannot be read."
    try:
        if not path.is_file():
            found = "a folder" if path.is_dir() else "no such file"
            raise InputError(subject, "a file of measurements", found, "correct the path")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise too_large(path, f"{size // 10**6} MB")
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        remedy = "check its name and its permissions"
        raise InputError(subject, "a readable file", str(error)[:200], remedy) from error


def read_lines(path: Path) -> list[str]:
    subject = f"{path} cannot be read."
    contents = read_bytes(path)
    if (count := max(contents.count(b"\n"), contents.count(b"\r"))) > MAX_LINES:
        raise too_large(path, f"{count} lines")
    for mark, (found, remedy) in _BINARY.items():
        if contents.startswith(mark):
            raise InputError(subject, "a text table", found, remedy)
    try:
        text = _decode(contents).rstrip("\0\x1a")
    except UnicodeDecodeError as error:
        remedy = "save it again as UTF-8"
        raise InputError(subject, "a complete text file", str(error), remedy) from error
    del contents
    if len(_CONTROLS.findall(text[:10_000])) > 20:
        raise InputError(subject, "a text table", "binary data", "export it as text")
    text = text.replace("\0", " ")  # fixed-width exports pad with it
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    return lines if text.isascii() else list(map(plain, lines))
