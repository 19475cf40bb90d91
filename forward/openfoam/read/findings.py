"""What reading a case turns up: notes on what was approximated, and every obstacle."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.entries import Dictionary


class Obstacles(InputError):
    """Several mistakes at once. `args` are those of the first."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(*errors[0].args)
        self.errors = tuple(errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Obstacles, (self.errors,)


class Findings:
    def __init__(self) -> None:
        self.notes: list[str] = []
        self.obstacles: list[InputError] = []

    def note(self, *texts: str) -> None:
        self.notes.extend(text for text in dict.fromkeys(texts) if text not in self.notes)

    def refuse(self, error: InputError) -> None:
        for each in error.errors if isinstance(error, Obstacles) else (error,):
            if all(each.args != known.args for known in self.obstacles):
                self.obstacles.append(each)

    def adopt(self, other: "Findings") -> None:
        self.note(*other.notes)
        for error in other.obstacles:
            self.refuse(error)

    @contextmanager
    def step(self) -> Iterator[None]:
        """Record an InputError that ends the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.refuse(error)

    def require_used(self, entry: Dictionary) -> None:
        """Each key that nothing has read or ignored might change the answer, so is an obstacle."""
        self.note(*entry.remarks)
        for directive in entry.skipped:
            remedy = "write its entries out, for example with foamDictionary -expand"
            self.refuse(entry.error(directive, "plain entries", "ones that are not read", remedy))
        for key in entry.unused():
            found = f"{key}, which is not implemented and might change the flow"
            self.refuse(entry.error(key, "a known option", found, "remove it if it has no effect"))

    def note_unused(self, entry: Dictionary) -> None:
        """For an entry of a kind that has no other options in any OpenFOAM."""
        self.note(*entry.remarks)
        self.note_skipped(entry)
        if keys := [entry.label(key) for key in entry.unused()]:
            self.note(f"Not used in {entry.path.name}: {', '.join(keys)}.")

    def note_skipped(self, file: Dictionary) -> None:
        """Directives anywhere in the file that might have added entries, or replaced some."""
        for directive in file.skipped:
            self.note(f"{file.label(directive)} in {file.path.name} is not followed.")
        for entry in file.entries.values():
            if isinstance(entry, Dictionary):
                self.note_skipped(entry)

    def raise_obstacles(self) -> None:
        if self.obstacles:
            raise Obstacles(self.obstacles) if self.obstacles[1:] else self.obstacles[0]
