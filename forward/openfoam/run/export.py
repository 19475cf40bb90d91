"""A trained closure as a folder that needs only OpenFOAM: source, weights, and perhaps a case."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eddylearn.forward.closure.storage import Model
from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.run import export_case
from eddylearn.forward.openfoam.run.build import build_library
from eddylearn.forward.openfoam.write.native import copying, selection
from eddylearn.forward.openfoam.write.native.dictionary import FILE, closure_text, write_closure
from eddylearn.forward.openfoam.write.native.library import (
    LIBRARY,
    MODEL,
    SOURCE,
    copy_source,
    source_files,
)
from eddylearn.forward.openfoam.write.native.readme import readme_text
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

RELAXATION = 0.7
_ORIGIN = Path(MODEL, "copiedFrom")


def _transport(model: Model, own: str | None, chosen: str | None) -> str:
    """A closure means what it does only on a transport model that it was trained with."""
    if chosen:
        return chosen
    if own in (model.transport or TRANSPORT_MODELS):
        return str(own)
    if len(set(model.transport)) != 1:
        found = ", ".join(model.transport) or "none in the model"
        raise InputError(
            "The transport model is not clear.", "one", found, "name one with --transport"
        )
    return model.transport[0]


def _require_earlier_export(out: Path, case: Path | None) -> None:
    """An export is brought up to date in place; any other folder is left alone."""
    edited = [
        name
        for name in source_files()
        if not (out / MODEL / name).is_file()
        or (out / MODEL / name).read_bytes() != (SOURCE / name).read_bytes()
    ]
    origin = (out / _ORIGIN).read_bytes() if (out / _ORIGIN).is_file() else None
    if not (out / FILE).is_file():
        found = "other files"
    elif edited:
        found = f"an export with another {MODEL}/{edited[0]}"
    elif case and origin != bytes(case.resolve()):
        found = "an export that was not made from this case"
    else:
        return
    expected = "a new or empty folder, or an earlier export"
    raise InputError(f"{out} is in use.", expected, found, "choose another --out")


@dataclass(frozen=True)
class Export:
    """
    Attributes:
        transport: None takes the one that the closure was trained with.
        flows: the training flows, a line each, for the README.
        for_this_machine: whether the case has to suit the OpenFOAM that is installed here.
    """

    model: Model
    case: Path | None = None
    transport: str | None = None
    flows: Sequence[str] = ()
    write_coefficients: bool = False
    for_this_machine: bool = False

    def write(self, out: Path) -> list[str]:
        """Returns notes for the user. A new export appears whole or not at all."""
        if self.case:
            export_case.require_case(self.case, out)
        try:
            if out.exists() and any(out.iterdir()):
                return self._update(out)
            own = selection.selected_model(self.case) if self.case else None
            transport = _transport(self.model, own, self.transport)
            self._closure_text(transport, 0.0)  # any refusal comes before a large case is copied
            out.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".partial", dir=out) as scratch:
                notes = self._create(Path(scratch), transport)
                for path in list(Path(scratch).iterdir()):
                    path.rename(out / path.name)
            return notes
        except OSError as error:
            raise InputError(
                f"{out} cannot be written.", "a writable folder", str(error), "choose another --out"
            ) from error

    def _closure_text(self, transport: str, stop_within: float) -> str:
        return closure_text(
            self.model.closure,
            self.model.weights,
            transport,
            relaxation=RELAXATION if self.model.closure.alters_equations else 1.0,
            stop_within=stop_within,
            write_coefficients=self.write_coefficients,
        )

    def _write_model(self, folder: Path, transport: str, stop_within: float) -> list[str]:
        write_closure(folder, self._closure_text(transport, stop_within))
        readme = readme_text(self.model, transport, self.flows)
        (folder / "README.md").write_text(readme, encoding="utf-8")
        trained = self.model.transport
        if trained and transport not in trained:
            return [f"The closure was trained with {', '.join(trained)}, not with {transport}."]
        return []

    def _update(self, out: Path) -> list[str]:
        _require_earlier_export(out, self.case)
        earlier = read_dictionary(out / FILE)
        own = earlier.word("transport")
        transport = _transport(self.model, own, self.transport)
        notes = [f"{out} held an export: its closure and its README are replaced."]
        if (out / "system").is_dir():
            if transport != own:
                remedy = f"choose another --out, or keep to it with --transport {own}"
                raise InputError(f"{out} is set up for another model.", own, transport, remedy)
            if self.for_this_machine and export_case.is_of_other_fork(out):
                found = "a case for the Foundation's OpenFOAM"
                remedy = "choose another --out, so that the case is written anew"
                raise InputError(f"{out} cannot run here.", "openfoam.com's", found, remedy)
            notes += export_case.repair(out, self.for_this_machine)
        return notes + self._write_model(out, transport, earlier.number("stopWithin", 0.0))

    def _create(self, folder: Path, transport: str) -> list[str]:
        copy_source(folder / MODEL)
        if self.case is None:
            return self._write_model(folder, transport, 0.0)
        if reason := export_case.why_not_copied(self.case, transport, self.for_this_machine):
            notes = export_case.rewrite(self.case, folder, transport, reason)
        else:
            notes = copying.copy_case(self.case, folder)
            notes += export_case.repair(folder, self.for_this_machine)
            if (own := selection.selected_model(self.case)) != transport:
                notes.append(f"{own} is replaced by {transport}; the boundary conditions are kept.")
        selection.select_model(folder)
        selection.load_library(folder)
        (folder / _ORIGIN).write_bytes(bytes(self.case.resolve()))
        stop_within = export_case.REWRITTEN_TOLERANCE if reason else 0.0
        return notes + self._write_model(folder, transport, stop_within)


def build_export(out: Path, source: str | Path | None = None) -> Path:
    """Compile the library, and put it where the exported case looks for it."""
    target = out / MODEL / LIBRARY
    built = build_library(source)
    target.unlink(missing_ok=True)  # a running solver may have it mapped
    shutil.copy(built, target)
    return target
