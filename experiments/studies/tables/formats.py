"""A table as Markdown, CSV and LaTeX."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from eddylearn.forward.errors import InputError

Rows = Sequence[Sequence[str]]


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written.", "a folder", str(error), "change --out"
        ) from error


def markdown(title: str, header: Sequence[str], rows: Rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def comma_separated(title: str, header: Sequence[str], rows: Rows) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([header, *rows])
    return buffer.getvalue()


def latex(title: str, header: Sequence[str], rows: Rows) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(cell.replace("%", r"\%").replace("_", r"\_") for cell in cells) + r" \\"

    lines = [
        r"\begin{table}",
        rf"\caption{{{title}}}",
        rf"\begin{{tabular}}{{{'l' * len(header)}}}",
        line(header) + r" \hline",
        *map(line, rows),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


FORMATS = {"md": markdown, "csv": comma_separated, "tex": latex}
