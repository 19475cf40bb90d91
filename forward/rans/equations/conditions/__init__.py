"""Boundary conditions. Every module in this folder is loaded and registers its rules."""

import importlib
import pkgutil

from eddylearn.forward.rans.equations.conditions.base import RULES, rule_for, rules_of

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = ["RULES", "rule_for", "rules_of"]
