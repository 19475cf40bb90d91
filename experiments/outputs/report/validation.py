"""The opening of a training's report: its error on data that was not fitted."""

from collections.abc import Iterator

from eddylearn.experiments.outputs.held_out import METHODS, verdict
from eddylearn.experiments.outputs.report.markup import heading, lead, paragraph, percent, table
from eddylearn.experiments.outputs.run_folder import Record

_COLUMNS = {"baseline": "baseline", "held_out": "held out", "fitted": "fitted (in-sample)"}


def _row(name: str, errors: Record) -> tuple[str, ...]:
    return name, *(percent(errors[column]) for column in _COLUMNS)


def _explanation(validation: Record) -> str:
    return (
        f"Each {validation['by']} is predicted as if it had been left out of the training: "
        f"{METHODS[validation['method']]}. Errors are relative to the observations, each "
        "weighted by its uncertainty."
    )


def _one_flow(validation: Record) -> Iterator[str]:
    yield lead(verdict(validation), good=validation.get("helped", False))
    if "held_out" in validation:
        rows = [_row("all", validation)]
        rows += [_row(name, errors) for name, errors in validation["quantities"].items()]
        rows += [_row(group["name"], group) for group in validation["groups"]]
        yield table(("", *_COLUMNS.values()), rows)
        yield paragraph(_explanation(validation))


def _several_flows(validations: dict[str, Record]) -> Iterator[str]:
    checked = {label: own for label, own in validations.items() if "held_out" in own}
    if not checked:
        yield from _one_flow(next(iter(validations.values())))
        return
    unhelped = [label for label, own in checked.items() if not own["helped"]]
    text = f"The closure has helped in {len(checked) - len(unhelped)} of {len(checked)} flows."
    text += f" It has NOT helped in {', '.join(unhelped)}." if unhelped else ""
    yield lead(text, good=not unhelped)
    yield table(("flow", *_COLUMNS.values()), [_row(*item) for item in checked.items()])
    yield paragraph(_explanation(next(iter(checked.values()))))
    if others := [label for label in validations if label not in checked]:
        yield paragraph(f"{', '.join(others)}. {verdict(validations[others[0]])}")


def held_out_section(result: Record) -> list[str]:
    """Empty for a prediction, which fits nothing."""
    if "hold_out" not in result:
        return []
    validations = {label: flow["hold_out"] for label, flow in result.get("flows", {}).items()}
    parts = _several_flows(validations) if validations else _one_flow(result["hold_out"])
    return [heading("On data that was not fitted"), *parts]
