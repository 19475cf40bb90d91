"""From folders, files and settings in any order to the settings of the run that they ask for."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eddylearn.experiments.config.overrides import given, protect_path, quoted
from eddylearn.experiments.config.settings import (
    SETTINGS_FILE,
    Settings,
    checked,
    compose_settings,
    require_outside,
)
from eddylearn.experiments.config.stored import training_case
from eddylearn.forward.errors import EddylearnError, InputError

_SETTING = re.compile(r"[+~]*[A-Za-z_][\w./@-]*=.*|~[A-Za-z_][\w.]*", re.S)
_OF_PREDICT = ("case", "forward", "model", "bands", "resume", "hydra")


@dataclass
class Request:
    cases: list[Path] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    overrides: list[str] = field(default_factory=list)
    obstacles: list[InputError] = field(default_factory=list)

    def add(self, argument: str) -> None:
        path = Path(os.path.expanduser(argument))  # noqa: PTH111  (Path's raises for ~nobody)
        # os.path, because Path.exists raises for a setting that is longer than a file's name.
        if not os.path.exists(path):  # noqa: PTH110
            self._add_absent(argument)
        elif path.suffix in (".foam", ".OpenFOAM") and path.is_file():  # ParaView's marker
            self.cases.append(path.parent)
        elif (path / SETTINGS_FILE).is_file() and not (path / "system").is_dir():
            self.overrides.append(f"model={quoted(path)}")
        else:
            (self.cases if path.is_dir() else self.files).append(path)

    def _add_absent(self, argument: str) -> None:
        if _SETTING.fullmatch(argument):
            self.overrides.append(protect_path(argument, sweeping=False))
            return
        expected = "a case's folder, a file of measurements, or KEY=VALUE"
        remedy = "correct the path, or see eddylearn check --help"
        self.obstacles.append(InputError(f"{argument} does not exist.", expected, "none", remedy))


def sort_arguments(arguments: Sequence[str]) -> Request:
    request = Request()
    for argument in dict.fromkeys(arguments):
        request.add(argument)
    texts = given(request.overrides)
    if "case.path" in texts and texts.get("case", "openfoam") == "openfoam":
        request.cases.append(Path(texts["case.path"]))
        request.overrides = [text for text in request.overrides if _key(text) != "case.path"]
    if request.cases and texts.get("case", "openfoam") != "openfoam":
        found = f"case={texts['case']}"
        error = InputError("Two cases are named.", str(request.cases[0]), found, "drop one of them")
        request.obstacles.append(error)
        request.overrides = [text for text in request.overrides if _key(text) != "case"]
    return request


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _compose(overrides: Sequence[str], case: Path | None, has_files: bool) -> Settings:
    keys = [_key(text) for text in overrides]
    if case is not None and "hydra.run.dir" in keys:
        require_outside(Path(given(overrides).get("hydra.run.dir", ".")), case)
    implied = [] if case is None else ["case=openfoam", f"case.path={quoted(case)}"]
    if "model" in keys:
        implied = implied or training_case(given(overrides).get("model", ""), keys)
        return checked(compose_settings("predict", [*implied, *overrides]))
    trains = any(key.partition(".")[0] not in _OF_PREDICT for key in keys)
    if trains or has_files or "case.observations" in keys:
        return checked(compose_settings("train", [*implied, *overrides]))
    return checked(compose_settings("predict", ["model=baseline", *implied, *overrides]))


def settings_of(request: Request, case: Path | None, obstacles: list[InputError]) -> Settings:
    """Without the overrides that are wrong, each of which is added to `obstacles`."""
    has_files = bool(request.files)
    try:
        return _compose(request.overrides, case, has_files)
    except EddylearnError:
        pass
    # The choice of a group comes first, since it decides which keys there are.
    waiting = sorted(request.overrides, key=lambda text: (_key(text) != "model", "." in _key(text)))
    accepted: list[str] = []
    settings = _compose([], case, has_files)
    for override in waiting:
        try:
            settings = _compose([*accepted, override], case, has_files)
            accepted.append(override)
        except EddylearnError as error:
            obstacles.append(_about(override, error))
    return settings


def _about(override: str, error: EddylearnError) -> InputError:
    if isinstance(error, InputError):
        return error
    expected = "a setting that eddylearn train --help or predict --help lists"
    found = " ".join(str(error).split())
    return InputError(f"{override} cannot be used.", expected, found, "correct or remove it")
