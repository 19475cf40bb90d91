"""The `eddylearn` command, which hands its arguments to a module of `commands`."""

import atexit
import gc
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from types import ModuleType

from eddylearn.experiments import commands
from eddylearn.experiments.commands._exits import reported
from eddylearn.forward.errors import InputError

_FIRST = ("train", "predict")


def command_names() -> list[str]:
    found = (module.name for module in pkgutil.iter_modules(commands.__path__))
    return [*_FIRST, *(name for name in found if name not in _FIRST and name[0] != "_")]


def _command(name: str) -> ModuleType:
    return importlib.import_module(f"{commands.__name__}.{name}")


def usage() -> str:
    summaries = {
        f"{name} {_command(name).USAGE}": (_command(name).__doc__ or "").partition("\n")[0]
        for name in command_names()
    }
    lines = [f"  {call}\n      {summary}" for call, summary in summaries.items()]
    ending = "`eddylearn COMMAND --help` lists a command's settings."
    return "\n".join(["usage: eddylearn COMMAND [ARGUMENTS]", "", *lines, "", ending])


def __getattr__(name: str) -> str:
    """`USAGE` was released as a constant. Making it imports every command."""
    if name == "USAGE":
        return usage()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def main(arguments: Sequence[str] | None = None) -> None:
    name, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    atexit.register(gc.freeze)  # or else Python spends a second collecting JAX's modules
    with reported():
        if name in command_names():
            if code := _command(name).run(rest):
                raise SystemExit(code)
        elif name == "--version":
            print(version("eddylearn"))
        elif {"-h", "--help"} & {name, *rest}:
            print(usage())
        else:
            expected = "one of " + ", ".join(command_names())
            raise InputError("Unknown command.", expected, name, "see eddylearn --help")


if __name__ == "__main__":
    main()
