"""Write `released_names.json`, what the first release offered, with that release's own code.

git worktree add /tmp/released b6931ea
PYTHONPATH=/tmp/released python -P tests/compatibility/make_released_names.py
"""

import ast
import inspect
import json
from pathlib import Path

import eddylearn
from eddylearn.experiments.settings import compose_settings, flatten

TARGET = Path(__file__).parent / "released_names.json"
# Between them, these choose every option of every group.
COMMANDS = [
    "train case=duct learner=ienks",
    "train case=hill learner=eki executor=dask",
    "train case=joint learner=ensemble_gradient",
    "train case=openfoam case.path=any learner=direct forward=openfoam",
    "train learner=adjoint network=10x2",
    "train learner=gauss_newton network=stock network.coefficients=[C1]",
    "train network=5x2 tuning=ours executor=local forward=jax",
    "train network=10x10 tuning=paper",
    "train network=reynolds",
    "train network=rich",
    "train network=tbnn",
    "train experiment=paper_duct",
    "train experiment=paper_hill",
    "predict model=baseline case=hill",
]


def defined_names(source):
    for node in ast.parse(source.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names = (name for name in ast.walk(node) if isinstance(name, ast.Name))
            targets = getattr(node, "targets", None) or [node.target]
            inside = {id(part) for target in targets for part in ast.walk(target)}
            yield from (name.id for name in names if id(name) in inside)


def modules():
    root = Path(eddylearn.__file__).parent
    for package in ("forward", "learners", "experiments"):
        for source in sorted((root / package).rglob("*.py")):
            module = ".".join(source.relative_to(root).with_suffix("").parts)
            names = [name for name in defined_names(source) if not name.startswith("_")]
            yield module.removesuffix(".__init__"), " ".join(names)


def parameters(thing):
    """Each as its name, its kind and its default; None for what has no signature of ours."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
    ]


def public_api():
    for name in eddylearn.__all__:
        thing = getattr(eddylearn, name)
        yield name, parameters(thing)
        for base in getattr(thing, "__mro__", ()):
            if base.__module__.startswith("eddylearn"):
                for member in (member for member in vars(base) if not member.startswith("_")):
                    yield f"{name}.{member}", parameters(getattr(thing, member, None))


def settings(command):
    name, *overrides = command.split()
    return dict(flatten(compose_settings(name, overrides)))


def as_lines(mapping):
    return ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())


if __name__ == "__main__":
    sections = {
        "modules": dict(modules()),
        "api": dict(public_api()),
        "settings": {command: settings(command) for command in COMMANDS},
    }
    blocks = (f' "{title}": {{\n{as_lines(entries)}\n }}' for title, entries in sections.items())
    TARGET.write_text("{\n" + ",\n".join(blocks) + "\n}\n")
