"""From the `case` settings to flows with their observations."""

from collections.abc import Callable, Collection

from eddylearn.experiments.config.settings import Settings, flow_settings, own_settings
from eddylearn.forward.cases import attached, builtin
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.challenge import challenge_case
from eddylearn.forward.cases.user import user_case
from eddylearn.forward.errors import construct
from eddylearn.forward.support.progress import stage

_MOST_LISTED = 5
_CASES: dict[str, Callable[..., Case]] = {
    "duct": builtin.duct,
    "hill": builtin.hill,
    "channel": attached.channel,
    "plate": attached.plate,
    "challenge": challenge_case,
    "openfoam": user_case,
}


def listed(labels: Collection[str]) -> str:
    return " + ".join(labels) if len(labels) <= _MOST_LISTED else f"{len(labels)} flows"


def build_case(label: str, flow: Settings) -> Case:
    with stage(f"{label} set-up"):
        return construct("case", _CASES[flow["name"]], own_settings(flow))


def build_cases(case: Settings) -> dict[str, Case]:
    return {label: build_case(label, flow) for label, flow in flow_settings(case).items()}
