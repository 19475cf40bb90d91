"""The few pieces of HTML that the pages are made of. All text is escaped here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np
from jaxtyping import Shaped
from matplotlib.figure import Figure

BASELINE = "#7f7f7f"
RESULT = "#d55e00"
TRUTH = "#000000"
COLOURS = {"baseline": BASELINE, "model": RESULT, "truth": TRUTH}
_MARGINS = (0.85, 0.3, 0.55, 0.6)  # left, right, bottom and top, in inches
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 1120px; margin: 2em auto;
       padding: 0 1em; }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ddd; }
img { max-width: 100%; }
pre { white-space: pre-wrap; }
figure { margin: 1em 0; }
figcaption { color: #555; }
table { border-collapse: collapse; margin: 1em 0; }
th, td { padding: .2em 1.2em .2em 0; text-align: left; border-bottom: 1px solid #e5e5e5; }
.lead { font-size: 1.15em; font-weight: 600; padding: .4em .8em; }
.good { background: #e3f2e6; }
.bad { background: #fde3e0; }
.note { background: #fff4d6; padding: .4em .8em; white-space: pre-wrap; }
"""


def new_figure(
    rows: int,
    columns: int,
    height: float,
    width: float = 11.0,
    gaps: tuple[float, float] = (0.85, 0.6),
    **sharing: Any,
) -> tuple[Figure, Shaped[np.ndarray, "rows columns"]]:
    """A figure and its (rows, columns) axes. Sizes, and the `gaps` between panels, are in inches.

    Margins are fixed because automatic layout triples the time that a page takes to draw.
    """
    left, right, bottom, top = _MARGINS
    panel_width = (width - left - right - gaps[0] * (columns - 1)) / columns
    panel_height = (height - bottom - top - gaps[1] * (rows - 1)) / rows
    spacing = {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
    }
    spacing |= {"wspace": gaps[0] / panel_width, "hspace": gaps[1] / panel_height}
    drawing = Figure(figsize=(width, height))
    return drawing, drawing.subplots(rows, columns, squeeze=False, gridspec_kw=spacing, **sharing)


def plain(text: str) -> str:
    """For a label in a plot, where dollar signs would start mathematics."""
    return text.replace("$", r"\$")


def figure(drawing: Figure, caption: str) -> str:
    buffer = io.BytesIO()
    drawing.savefig(buffer, format="png", dpi=100, metadata={"Software": None})
    encoded = base64.b64encode(buffer.getvalue()).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{encoded}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def lead(text: str, good: bool) -> str:
    return f'<p class="lead {"good" if good else "bad"}">{escape(text)}</p>'


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def preformatted(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(map(escape, lines)) + "</pre>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def page(title: str, parts: Iterable[str]) -> str:
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.3g}%"
