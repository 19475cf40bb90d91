"""What a run prints: plain lines, which read the same in a terminal and in a log file."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from rich.console import Console

_SYMBOLS = {"velocity": "E(u)", "stress": "E(tau)"}


def format_errors(errors: Mapping[str, float]) -> str:
    return "  ".join(
        f"{_SYMBOLS.get(name, name)} {100 * value:.3g}%" for name, value in errors.items()
    )


class Printer:
    def __init__(self, quiet: bool = False) -> None:
        # Users' paths and names pass through here, so nothing is read as markup.
        plain = partial(Console, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._console = plain(quiet=quiet)
        self._errors = plain(quiet=quiet, stderr=True)

    def say(self, text: str) -> None:
        self._console.print(text)

    def warn(self, text: str) -> None:
        self._console.print(text, style="yellow")

    def progress(self, text: str) -> None:
        """On standard error, so that standard output holds a run's results alone."""
        self._errors.print(f"  ... {text}", style="dim")

    def step(self, record: Mapping[str, Any], budget: int) -> None:
        failed = f"  failed {record['failed_members']}" if record["failed_members"] else ""
        self.say(
            f"step {record['step']:>{len(str(budget))}}/{budget}  {record['wall_time_s']:6.1f} s  "
            f"misfit {record['misfit']:<9.4g} {format_errors(record['errors'])}{failed}"
        )
