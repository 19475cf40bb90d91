"""Read a run's flows and their measurements, and ask of them all that the run would ask."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import indent

import numpy as np

from eddylearn.experiments.check.case_summary import summary
from eddylearn.experiments.config.settings import Settings, flow_settings, own_settings
from eddylearn.experiments.outputs.check_measurements import (
    compare_with_case,
    describe_measurements,
)
from eddylearn.experiments.setup.cases import build_case
from eddylearn.experiments.setup.learner_choice import build_learner
from eddylearn.experiments.training import prediction
from eddylearn.experiments.training.requirements import requirements
from eddylearn.forward.cases.case import Case
from eddylearn.forward.cases.user import case_of, observation_context, survey_user_case
from eddylearn.forward.errors import InputError
from eddylearn.forward.openfoam.read.findings import Findings
from eddylearn.forward.openfoam.write.conditions import written_approximations
from eddylearn.forward.rans.memory import require_memory, solver_bytes
from eddylearn.forward.rans.solver import Solver
from eddylearn.forward.settings.case_openfoam import UserCaseSettings
from eddylearn.forward.support.trust import without_code

Say = Callable[[str], object]
_SOLVED_TRUTHS = ("synthetic", "auto")  # such a case may solve a flow as it is built


def _say_block(title: str, lines: Sequence[str], notes: Sequence[str], say: Say) -> None:
    listed = ["approximated or left out:", *(f"  - {note}" for note in notes)] if notes else []
    say("\n".join([title, *(indent(line, "  ") for line in (*lines, *listed)), ""]))


def _user_case(
    options: UserCaseSettings, forward: str, findings: Findings, say: Say
) -> Case | None:
    survey = survey_user_case(options)
    findings.adopt(survey.findings)
    notes = survey.findings.notes
    if survey.flow and forward == "openfoam":
        notes = notes + written_approximations(survey.flow)
    _say_block(f"Case {options.path}", summary(survey), notes, say)
    solver = None
    with findings.step():
        solver = Solver(survey.flow, options.tolerance) if survey.flow else None
    if options.observations is not None:
        report = (
            compare_with_case(
                options.observations, observation_context(options, solver, []), solver.flow
            )
            if solver
            else describe_measurements(options.observations)
        )
        say("\n".join([*report.lines, ""]))
        for error in report.obstacles:
            findings.refuse(error)
        if report.obstacles:
            options = replace(options, observations=None)
    with findings.step():
        return case_of(options, solver) if solver else None
    return None


def _built_in(label: str, flow: Settings, findings: Findings, say: Say) -> Case | None:
    with findings.step():
        if flow.get("truth") not in _SOLVED_TRUTHS:
            case = build_case(label, flow)
            _say_block(
                f"Case {label}", [f"{case.solver.flow.mesh.n_cells:,} cells"], case.notes, say
            )
            return case
        _say_block(f"Case {label}", ["built in: only its settings are checked"], (), say)
        cells = int(np.prod(np.broadcast_to(flow["cells"], 2), dtype=float))
        require_memory({"the solver": solver_bytes(cells)}, "lower case.cells")
    return None


def _with_files(flow: Settings, files: Sequence[Path]) -> UserCaseSettings:
    options = UserCaseSettings(**own_settings(flow))
    named = [] if options.observations is None else options.observations
    sources = [*(named if isinstance(named, list) else [named]), *map(str, files)]
    return replace(options, observations=sources) if files else options


def _is_hidden(case: Case, options: UserCaseSettings) -> bool:
    """Whether it has observations that could not be read, or that are code."""
    return options.observations is not None and not case.series


def check_flows(settings: Settings, files: Sequence[Path], say: Say) -> list[InputError]:
    """`files` are further measurements of a user's case."""
    findings = Findings()
    flows = flow_settings(settings["case"])
    cases: dict[str, Case] = {}
    hidden = set()
    with without_code():
        for label, flow in flows.items():
            if flow["name"] == "openfoam":
                options = _with_files(flow, files)
                case = _user_case(options, settings["forward"]["name"], findings, say)
                hidden |= {label} if case and _is_hidden(case, options) else set()
            else:
                case = _built_in(label, flow, findings, say)
            cases |= {label: case} if case else {}
    with findings.step():
        if "learner" in settings:
            cases = cases if len(cases) == len(flows) and not hidden else {}
            wanted = requirements(settings, build_learner(settings["learner"]), cases)
        else:
            wanted = prediction.requirements(settings, cases)
        for requirement in wanted:
            with findings.step():
                requirement()
    return findings.obstacles
