"""The settings of `forward=openfoam`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from eddylearn.forward.errors import InputError
from eddylearn.forward.support.options import Options, option, setting


@option("forward", "openfoam")
@dataclass(frozen=True)
class OpenFoamSettings(Options):
    """simpleFoam, coupled to the closure."""

    iterations: int = setting(40, "of simpleFoam in a round", at_least=1)
    rounds: int = setting(
        300,
        "after which a member counts as not converged; a native run may take as many iterations",
        at_least=1,
    )
    tolerance: float = setting(
        1e-5, "on a round's relative change, and on the estimate of what remains", above=0
    )
    relaxation: float = setting(
        0.7, "of the sources, or of the native closure's outputs", above=0, at_most=1
    )
    turbulence_relaxation: float = setting(
        0.5,
        "OpenFOAM's factor for the turbulence fields while there are sources",
        above=0,
        at_most=1,
    )
    timeout: float = setting(3600.0, "in seconds, for one member", above=0)
    scratch: str | Path | None = setting(
        None, "where the members' folders are made; null is the system's temporary folder"
    )
    coupling: Literal["rounds", "native"] = setting(
        "rounds", "rounds: sources for an unmodified simpleFoam; native: the compiled closure"
    )
    source: str | Path | None = setting(
        None, "native: OpenFOAM's source tree, where there is no wmake"
    )
    simplec: float = setting(
        0.95, "native: the relaxation of SIMPLEC, for a built-in case", above=0, at_most=1
    )
    ranks: int = setting(1, "native: MPI ranks for each member", at_least=1)
    launcher: Literal["mpirun", "mpiexec", "srun"] = setting("mpirun", "what starts the ranks")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ranks > 1 and self.coupling != "native":
            raise InputError(
                "forward.ranks has no effect on rounds.",
                "one rank",
                str(self.ranks),
                "add forward.coupling=native",
            )
