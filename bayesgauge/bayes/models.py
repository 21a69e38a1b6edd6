"""Find, load and build a model, whether it is given by name, by path or as a function."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TypeAlias

from bayesgauge.bayes import compat
from bayesgauge.bayes.compat import PyMCModel
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.study import Study, design_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.text import listing

# The potentials that `Scaffold` adds. They hold no readings, so a model needs something more.
_SCAFFOLD_POTENTIALS = (
    *("prior", "history", "unit_prior", "operator_prior", "interaction_prior"),
    *("mu_jacobian", "unit_jacobian", "step_jacobian"),
)
_MOST_READINGS = 5000  # for the built-in models that hold a value per unit in every draw

ModelLike: TypeAlias = str | os.PathLike[str] | Callable[..., object]


@dataclass(frozen=True)
class Model:
    """A model, and what it can do. Its code is loaded when first needed.

    Attributes:
        source: A user's file or function. None for a built-in model.
        designs: The designs that it takes, if not all. A user's model is judged by its variables.
        normal: Its posterior is that of the normal model, which the exact engine knows.
        needs_readings: Sums of squares are not enough for it.
        robust: It allows for outlying readings.
        rounding: It allows for rounding, and its σ_ε is the error before that.
        needs_proper_prior: It cannot take a scale-free prior.
        variances_only: It integrates μ and every effect out, and so has no draws of them.
    """

    name: str
    source: ModelLike | None = None
    designs: tuple[str, ...] = ()
    normal: bool = False
    needs_readings: bool = True
    robust: bool = False
    rounding: bool = False
    needs_proper_prior: bool = False
    variances_only: bool = False

    def __reduce__(self) -> tuple[Callable[..., "Model"], tuple[ModelLike]]:
        """Pickle only the name or the source, so that a worker loads the code for itself."""
        return find_model, (self.name if self.source is None else self.source,)

    @property
    def built_in(self) -> bool:
        return self.source is None

    @cached_property
    def code(self) -> ModuleType | SimpleNamespace:
        """The module or namespace that holds the `build` function and any optional hooks."""
        if callable(self.source):
            return SimpleNamespace(build=self.source)
        if self.source is not None:
            return _run_file(self.name, Path(self.source).expanduser())
        compat.pymc()
        return importlib.import_module(f"bayesgauge_models.{self.name.replace('-', '_')}")

    def takes(self, argument: str) -> bool:
        """Whether the model's `build` function has an argument of this name."""
        return argument in inspect.signature(self.code.build).parameters

    def takes_design(self, design: str) -> bool:
        return not self.designs or design in self.designs

    def check_design(self, design: str) -> None:
        if not self.takes_design(design):
            others = [name for name, model in MODELS.items() if model.takes_design(design)]
            raise InputError(
                f"The {self.name} model is for {listing(self.designs)} studies only, and this one "
                f"is {design}. Choose from: {', '.join(others)}."
            )

    def check(self, study: Study, prior: Prior, history: Sequence[Evidence]) -> None:
        """Refuse what the model would otherwise ignore, or could not hold in memory."""
        for argument, given in (("prior", prior != Prior()), ("history", history)):
            if given and not self.takes(argument):
                raise InputError(
                    f"The model {self.name} has no `{argument}` argument, so it would ignore the "
                    f"{argument} given. Add one and pass it to bayesgauge.Scaffold, or leave the "
                    f"{argument} out."
                )
        if self.built_in and self.needs_readings and study.readings > _MOST_READINGS:
            raise InputError(
                f"The {self.name} model takes at most {_MOST_READINGS:,} readings, and this study "
                f"has {study.readings:,}. Use the default model, or a random subset of the units."
            )

    def build(self, study: Study, **context: object) -> PyMCModel:
        """Return the `pm.Model`, once it is known to have what a comparison needs."""
        pm = compat.pymc()
        # A user needs PyTensor's tracebacks to find a fault. Our own models are quicker without.
        tracebacks = compat.without_tracebacks() if self.built_in else nullcontext()
        with compat.outside_any_model(), tracebacks:
            model = self._call(self.code.build, study, context)
        if not isinstance(model, pm.Model):
            raise InputError(
                f"The model {self.name} returned a {type(model).__name__}. It must return a "
                "pm.Model."
            )
        self._check_variables(model, study)
        return model

    def _check_variables(self, model: PyMCModel, study: Study) -> None:
        """Refuse a model that lacks μ, a variance of the study's design, or any observation."""
        unknowns = {each.name: each for each in (*model.free_RVs, *model.deterministics)}
        design = design_of(study)
        for term in design.fixable:
            if not {term.variance, term.sd} & set(unknowns):
                raise one_way_only(f"The model {self.name}, which has no {term.sd},", study)
        required = [] if self.variances_only else [["mu"]]
        required += [[term.variance, term.sd] for term in reversed(design.terms)]
        for options in required:
            if not any(name in unknowns and unknowns[name].ndim == 0 for name in options):
                raise InputError(
                    f"The model {self.name} has no scalar variable {' or '.join(options)}; it has "
                    f"{', '.join(unknowns) or 'none'}. Add a pm.Deterministic of that name, in the "
                    "units of the readings."
                )
        own_potentials = [p for p in model.potentials if p.name not in _SCAFFOLD_POTENTIALS]
        if not model.observed_RVs and not own_potentials:
            raise InputError(f"The model {self.name} observes nothing. Give it the readings.")

    def hook(self, name: str, study: Study, **context: object) -> object:
        """Call one of the module's optional functions, or return None if it has no such one."""
        function = getattr(self.code, name, None)
        return self._call(function, study, context) if callable(function) else None

    def _call(
        self, function: Callable[..., object], study: Study, context: dict[str, object]
    ) -> object:
        """Call a model's function with the study, and whatever of `context` it asks for."""
        wanted = inspect.signature(function).parameters
        arguments = {name: value for name, value in context.items() if name in wanted}
        try:
            return function(study, **arguments)
        except Exception as error:
            if self.built_in or isinstance(error, InputError):
                raise
            raise _broken(self.name, error) from error


_OF_UNITS = ("one-way", "crossed", "nested")
MODELS = {
    "one-way": Model("one-way", designs=("one-way",), normal=True, needs_readings=False),
    "crossed": Model("crossed", designs=("crossed",), normal=True, needs_readings=False),
    "nested": Model("nested", designs=("nested",), normal=True, needs_readings=False),
    "components": Model("components", normal=True, needs_readings=False, variances_only=True),
    "textbook": Model("textbook", designs=_OF_UNITS, normal=True, needs_proper_prior=True),
    "latent": Model("latent", designs=("one-way",), normal=True),
    "student-t": Model("student-t", designs=_OF_UNITS, robust=True),
    "rounded": Model("rounded", designs=("one-way",), rounding=True),
}


def default_model(design: str) -> Model:
    """Return the model named after the design, or else the one that takes any design."""
    return MODELS.get(design, MODELS["components"])


def find_model(model: ModelLike) -> Model:
    """Return the model with this name, file or `build` function. No code is loaded yet."""
    if callable(model):
        return Model(getattr(model, "__name__", type(model).__name__), model)
    if isinstance(model, str) and model in MODELS:
        return MODELS[model]
    if hasattr(model, "free_RVs"):
        raise InputError(
            "A pm.Model is tied to one study. Give a function that builds it from the study, or "
            "sample it yourself and give the draws as `posterior`."
        )
    if not isinstance(model, (str, os.PathLike)) or Path(model).suffix != ".py":
        raise InputError(
            f"The model {model!r} is not known. Choose from: {', '.join(MODELS)}; or give a .py "
            "file or a function."
        )
    return Model(str(model), model)


def one_way_only(what: str, study: Study) -> InputError:
    return InputError(
        f"{what} is for one-way studies only, and this one is {study.design}. Give it a variance "
        "for each component, as `Scaffold.components` does, or use the default model."
    )


def _run_file(name: str, path: Path) -> ModuleType:
    """Import a user's model from its file."""
    spec = importlib.util.spec_from_file_location("_bayesgauge_user_model", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"The model file {path} does not exist. Check the path.")
    compat.pymc()
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise _broken(name, error) from error
    if not callable(getattr(module, "build", None)):
        raise InputError(f"{path} has no function `build(study)`. Add one that returns a pm.Model.")
    return module


def _broken(name: str, error: Exception) -> InputError:
    reason = str(error).removesuffix(".")
    return InputError(f"The model {name} failed with {type(error).__name__}: {reason}. Correct it.")
