"""Gauge studies analysed both ways: classical intervals beside PyMC posteriors.

Names are imported on first use, so that `import bayesgauge` and `--help` are instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayesgauge.version import __version__

if TYPE_CHECKING:
    from bayesgauge.bayes.nuts.scaffold import Scaffold
    from bayesgauge.bayes.priors import (
        HalfCauchy,
        HalfNormal,
        HalfT,
        InverseGamma,
        LogNormal,
        Prior,
    )
    from bayesgauge.classical.methods import register_estimator, register_interval, unregister
    from bayesgauge.classical.one_way import theory
    from bayesgauge.core.errors import InputError, Notice
    from bayesgauge.core.history import Baseline, Datasheet, Evidence, Previous
    from bayesgauge.core.parameters import Limits
    from bayesgauge.core.stats import Stats
    from bayesgauge.core.study import Study
    from bayesgauge.io import read_limits, read_studies, read_study
    from bayesgauge.research.evaluation import evaluate
    from bayesgauge.research.outputs import plot, save
    from bayesgauge.research.planning.designs import plan
    from bayesgauge.research.planning.more_data import plan_more
    from bayesgauge.research.population import SimulatedBaseline, SimulatedPrevious
    from bayesgauge.research.simulation import simulate
    from bayesgauge.results.batch import Batch
    from bayesgauge.results.compare import build_model, compare
    from bayesgauge.results.compare_many import compare_many
    from bayesgauge.results.comparison import Comparison
    from bayesgauge.results.loading import load

__all__ = [
    "Baseline",
    "Batch",
    "Comparison",
    "Datasheet",
    "Evidence",
    "HalfCauchy",
    "HalfNormal",
    "HalfT",
    "InputError",
    "InverseGamma",
    "Limits",
    "LogNormal",
    "Notice",
    "Previous",
    "Prior",
    "Scaffold",
    "SimulatedBaseline",
    "SimulatedPrevious",
    "Stats",
    "Study",
    "__version__",
    "build_model",
    "compare",
    "compare_many",
    "evaluate",
    "load",
    "plan",
    "plan_more",
    "plot",
    "read_limits",
    "read_studies",
    "read_study",
    "register_estimator",
    "register_interval",
    "save",
    "simulate",
    "theory",
    "unregister",
]

_MODULES = {
    "bayes.priors": ["HalfCauchy", "HalfNormal", "HalfT", "InverseGamma", "LogNormal", "Prior"],
    "bayes.nuts.scaffold": ["Scaffold"],
    "classical.methods": ["register_estimator", "register_interval", "unregister"],
    "results.batch": ["Batch"],
    "results.compare_many": ["compare_many"],
    "results.comparison": ["Comparison"],
    "results.loading": ["load"],
    "results.compare": ["build_model", "compare"],
    "core.errors": ["InputError", "Notice"],
    "core.history": ["Baseline", "Datasheet", "Evidence", "Previous"],
    "io": ["read_limits", "read_studies", "read_study"],
    "core.parameters": ["Limits"],
    "research.evaluation": ["evaluate"],
    "research.planning.more_data": ["plan_more"],
    "research.outputs": ["plot", "save"],
    "research.planning.designs": ["plan"],
    "research.population": ["SimulatedBaseline", "SimulatedPrevious"],
    "research.simulation": ["simulate"],
    "core.stats": ["Stats"],
    "core.study": ["Study"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("bayesgauge.classical.one_way.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesgauge' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bayesgauge.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
