"""Gauge studies analysed both ways: classical intervals beside PyMC posteriors.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that
`import bayesgauge` and `--help` are instant.
"""

import importlib

import lazy_loader

_import_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "theory":  # lazy_loader finds the modules of this package only, not deeper ones
        return importlib.import_module("bayesgauge.classical.one_way.theory")
    return _import_name(name)
