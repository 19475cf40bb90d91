"""Excel's .xlsx. Each sheet is read as a text table, and is a zone."""

import warnings
import zipfile
from dataclasses import replace

from eddylearn.forward.errors import InputError
from eddylearn.forward.observations.readers import text
from eddylearn.forward.observations.readers.cells import Parser
from eddylearn.forward.observations.readers.file import MAX_COLUMNS, Block, Comment, File
from eddylearn.forward.observations.readers.formats import delimited

MAX_UNPACKED = 100 * 10**6  # bytes


def recognises(file: File) -> bool:
    return file.signature.startswith(b"PK\x03\x04")


def _cell(value: object) -> str:
    if isinstance(value, str):
        return " ".join(text.plain(value).replace('"', "").split())
    return "" if value is None else str(value)


def _sheets(file: File) -> dict[str, list[str]]:
    with file.decoding("an .xlsx workbook"), zipfile.ZipFile(file.path) as archive:
        archive.getinfo("xl/workbook.xml")
        size = sum(member.file_size for member in archive.infolist())
    file.require_few(size // 10**6, MAX_UNPACKED // 10**6, "MB in a workbook, once it is unpacked")
    openpyxl = file.library("openpyxl", "tables")
    sheets = {}
    with (
        file.decoding("an .xlsx workbook"),
        file.path.open("rb") as stream,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # about styles and extensions
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size
            rows = []
            for row in sheet.iter_rows(values_only=True):
                rows.append("\t".join(map(_cell, row)).rstrip("\t"))
                file.require_few(len(rows), text.MAX_LINES, "rows")
            width = max((row.count("\t") for row in rows), default=0)
            file.require_few(width, MAX_COLUMNS, "columns")
            padded = [row and row + "\t" * (width - row.count("\t")) for row in rows]
            sheets[sheet.title] = file.without_ignored(padded)
    return sheets


def read(file: File) -> list[Block]:
    blocks = []
    notes = []
    refusals = {}
    for title, lines in _sheets(file).items():
        try:
            found = delimited.read_lines(file, lines, Parser(file))
            blocks += [
                replace(block, title=title if not block.continues else "") for block in found
            ]
        except InputError as error:
            if sum(bool(delimited.STARTS_WITH_NUMBER.match(line)) for line in lines) > 1:
                refusals[title] = error
            else:  # a sheet of remarks may give the units
                notes += [Comment(n, line) for n, line in enumerate(lines[:200], 1) if line]
    if refusals and not blocks:
        raise next(iter(refusals.values()))
    for title, refusal in refusals.items():
        file.note(
            f"the sheet {title} is not used: expected {refusal.args[1]}; found {refusal.args[2]}."
        )
    return [replace(block, comments=[*block.comments, *notes]) for block in blocks]
