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
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89HDF", b"MATLAB ", b"\x93NUMPY")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_PLAIN = _INVISIBLE | {0x2212: "-", 0x2013: "-", 0x2019: "'", 0x2032: "'", 0x201C: '"', 0x201D: '"'}


def _decode(contents: bytes) -> str:
    for mark, encoding in _MARKS:
        if contents.startswith(mark):
            return contents.decode(encoding)
    head = contents[:1000]
    if head.count(0) > len(head) / 4:
        return contents.decode(
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    try:
        return contents.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and on our column names; an unknown unit is refused later.
        return contents.decode("cp1252", errors="replace")


def read_lines(path: Path) -> list[str]:
    subject = f"{path} cannot be read."
    if not path.is_file():
        raise InputError(subject, "a text table", "no such file", "correct the path")
    limits, thin = (
        f"at most {MAX_BYTES // 10**6} MB and {MAX_LINES} lines",
        "thin or average the data",
    )
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path} is too large.", limits, f"{size // 10**6} MB", thin)
    try:
        contents = path.read_bytes()
        if (lines := max(contents.count(b"\n"), contents.count(b"\r"))) > MAX_LINES:
            raise InputError(f"{path} is too large.", limits, f"{lines} lines", thin)
        if contents.startswith(_BINARY):
            raise InputError(
                subject, "a text table", "a spreadsheet or an archive", "save it as CSV"
            )
        text = _decode(contents)
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(
            subject, "a complete text file", str(error), "save it again as UTF-8"
        ) from error
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    return re.split(r"\r*\n|\r", text.rstrip("\0"))
