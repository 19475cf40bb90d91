"""What a run prints: plain lines, which read the same in a terminal and in a log file."""

from collections.abc import Mapping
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
        self._console = Console(
            markup=False, highlight=False, emoji=False, soft_wrap=True, quiet=quiet
        )

    def say(self, text: str) -> None:
        self._console.print(text)

    def warn(self, text: str) -> None:
        self._console.print(text, style="yellow")

    def step(self, record: Mapping[str, Any], budget: int) -> None:
        failed = f"  failed {record['failed_members']}" if record["failed_members"] else ""
        self.say(
            f"step {record['step']:>{len(str(budget))}}/{budget}  {record['wall_time_s']:6.1f} s  "
            f"misfit {record['misfit']:<9.4g} {format_errors(record['errors'])}{failed}"
        )
