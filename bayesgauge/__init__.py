"""Gauge studies analysed both ways: classical intervals beside PyMC posteriors.

Names are imported on first use, so that `import bayesgauge` and `--help` are instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayesgauge.version import __version__

#TYPES

_MODULES = {
    "bayes.priors": [
        "HalfCauchy",
        "HalfNormal",
        "HalfT",
        "InverseGamma",
        "LogNormal",
        "Prior",
    ],
    "bayes.scaffold": ["Scaffold"],
    "classical.methods": ["register_estimator", "register_interval", "unregister"],
    "errors": ["InputError", "Notice"],
    "history": ["Baseline", "Datasheet", "Evidence", "Previous"],
    "io": ["read_limits", "read_studies", "read_study"],
    "metrics": ["Limits"],
    "stats": ["Stats"],
    "study": ["Study"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

#ALL

def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("bayesgauge.classical.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesgauge' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bayesgauge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
