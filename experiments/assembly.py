"""The names that were released in one module, and now have a file each."""

from eddylearn.experiments.config.settings import Settings
from eddylearn.experiments.setup.cases import build_cases
from eddylearn.experiments.setup.closure import input_range
from eddylearn.experiments.setup.forward_model import Part, build_part, check_forward, distribute
from eddylearn.experiments.setup.problem import Setup, assemble
from eddylearn.forward.closure.base import Outline
from eddylearn.forward.closure.families import configured_closure
from eddylearn.forward.closure.tbnn import Architecture

__all__ = [
    "Part",
    "Setup",
    "architecture_of",
    "assemble",
    "build_cases",
    "build_part",
    "check_forward",
    "distribute",
    "input_range",
]


def architecture_of(network: Settings, plane: bool) -> Architecture | None:
    """None unless the settings are a TBNN's."""
    return getattr(configured_closure(network, Outline(plane)), "architecture", None)
