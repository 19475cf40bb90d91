"""A case's time folders."""

import re
from pathlib import Path


def time_folders(case: Path) -> list[Path]:
    """Earliest first."""
    folders = [path for path in case.glob("*") if path.is_dir()]
    numbered = [path for path in folders if re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", path.name)]
    return sorted(numbered, key=lambda path: float(path.name))
