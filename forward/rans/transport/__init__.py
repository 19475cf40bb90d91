"""Transport models, one a file. Every module in this folder is loaded and registers itself."""

import importlib
import pkgutil

from eddylearn.forward.rans.transport.base import LAMINAR, TRANSPORT_MODELS, variables_of

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = ["LAMINAR", "TRANSPORT_MODELS", "variables_of"]
