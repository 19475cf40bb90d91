"""A trained closure as a folder that needs only OpenFOAM: source, weights, and perhaps a case."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eddylearn.forward.closure.storage import Model
from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.case import read_flow
from eddylearn.forward.openfoam.read.dictionary import read_dictionary
from eddylearn.forward.openfoam.read.files import locate
from eddylearn.forward.openfoam.run.build import build_library, find_wmake
from eddylearn.forward.openfoam.run.template import cell_values
from eddylearn.forward.openfoam.write.case import write_case, write_control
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
from eddylearn.forward.rans.guess import first_guess
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

RELAXATION = 0.7
_ORIGIN = Path(MODEL, "copiedFrom")
_REWRITTEN_ITERATIONS = 20_000
_REWRITTEN_TOLERANCE = 1e-5


def _transport(model: Model, own: str | None, chosen: str | None) -> str:
    """A closure means what it does only on a transport model that it was trained with."""
    if chosen:
        return chosen
    if own and (own in model.transport or not model.transport):
        return own
    if len(set(model.transport)) != 1:
        found = ", ".join(model.transport) or "none in the model"
        raise InputError(
            "The transport model is not clear.", "one", found, "name one with --transport"
        )
    return model.transport[0]


def _fits(case: Path, transport: str, for_this_machine: bool) -> bool:
    """Whether a plain copy can run with this transport model."""
    own = selection.selected_model(case)
    names = TRANSPORT_MODELS[transport].names
    of_foundation = selection.turbulence_file(case).name == "momentumTransport"
    if for_this_machine and of_foundation and not find_wmake():
        return False  # without wmake, the library is built for openfoam.com's solver
    if own in TRANSPORT_MODELS:
        return TRANSPORT_MODELS[own].names == names
    folders = copying.start_folders(case)
    return any(all(locate(folder / name) for name in names) for folder in folders)


def _rewrite(case: Path, target: Path, transport: str) -> list[str]:
    flow = read_flow(case, transport)
    solver = Solver(flow)
    start = solver.system.pack(flow.start) if flow.start else first_guess(solver.system)
    write_case(target, flow, cell_values(solver, start), case)
    write_control(target, _REWRITTEN_ITERATIONS)
    note = f"The case is written anew for {transport}, without its function objects."
    return [note, *flow.notes]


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


def _require_case(case: Path, out: Path) -> None:
    if not (case / "system").is_dir():
        found = "no system folder" if case.is_dir() else "no such folder"
        expected = "a folder with constant, system and a time folder"
        raise InputError(f"{case} is not an OpenFOAM case.", expected, found, "correct --case")
    if out.resolve().is_relative_to(case.resolve()):
        raise InputError(
            "The case is only read.", "--out outside it", str(out), "choose another --out"
        )
    if selection.selected_model(case) == MODEL:
        remedy = f"leave --case out, and give --out {case} to replace its closure"
        raise InputError(f"{case} is an export already.", "a stock model", MODEL, remedy)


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
            _require_case(self.case, out)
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
            if self.for_this_machine and not find_wmake():
                notes += copying.write_out_formulas(out)
        return notes + self._write_model(out, transport, earlier.number("stopWithin", 0.0))

    def _create(self, folder: Path, transport: str) -> list[str]:
        notes = []
        stop_within = 0.0
        if self.case and _fits(self.case, transport, self.for_this_machine):
            notes = copying.copy_case(self.case, folder)
            if self.for_this_machine and not find_wmake():
                notes += copying.write_out_formulas(folder)
            if (own := selection.selected_model(self.case)) != transport:
                notes.append(f"{own} is replaced by {transport}; the boundary conditions are kept.")
        elif self.case:
            notes = _rewrite(self.case, folder, transport)
            stop_within = _REWRITTEN_TOLERANCE
        copy_source(folder / MODEL)
        if self.case:
            selection.select_model(folder)
            selection.load_library(folder)
            (folder / _ORIGIN).write_bytes(bytes(self.case.resolve()))
        return notes + self._write_model(folder, transport, stop_within)


def build_export(out: Path, source: str | Path | None = None) -> Path:
    """Compile the library, and put it where the exported case looks for it."""
    target = out / MODEL / LIBRARY
    built = build_library(source)
    target.unlink(missing_ok=True)  # a running solver may have it mapped
    return shutil.copy(built, target)
