"""The exceptions that a user is meant to read."""


class EddylearnError(Exception):
    """A problem that the command line reports in a few lines, without a traceback."""


class InputError(EddylearnError, ValueError):
    """Bad input: says what was expected, what was found and what to do."""

    def __init__(self, subject: str, expected: str, found: str, remedy: str) -> None:
        super().__init__(subject, expected, found, remedy)

    def __str__(self) -> str:
        subject, expected, found, remedy = self.args
        return f"{subject}\n  expected: {expected}\n  found:    {found}\n  remedy:   {remedy}"


class SolverError(EddylearnError, RuntimeError):
    """A flow that everything else depends on could not be solved."""
