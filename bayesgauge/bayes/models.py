"""One loader for models given by name, by path or as a callable."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from bayesgauge.bayes import compat
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.errors import InputError
from bayesgauge.core.history import Evidence
from bayesgauge.core.study import Study

MODELS = ("one-way", "latent", "student-t", "rounded")
_NORMAL = ("one-way", "latent")
_SCAFFOLD = ("prior", "history", "mu_jacobian", "unit_prior", "unit_jacobian")  # its potentials
_MOST_READINGS = 5000  # for the built-in models that hold a value per unit in every draw

ModelLike: TypeAlias = str | os.PathLike[str] | Callable[..., Any]


@dataclass(frozen=True)
class ModelSpec:
    """A model's `build` function, and the module whose optional hooks go with it."""

    name: str
    build_function: Callable[..., Any]
    module: Any = None
    built_in: bool = False

    @property
    def normal(self) -> bool:
        """Whether it is the normal model, whose posterior the exact engine knows."""
        return self.built_in and self.name in _NORMAL

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.build_function).parameters

    def check(self, study: Study, prior: Prior, history: Sequence[Evidence]) -> None:
        """Refuse what the model would otherwise ignore, or could not hold in memory."""
        for argument, given in (("prior", prior != Prior()), ("history", history)):
            if given and not self.takes(argument):
                raise InputError(
                    f"The model {self.name} has no `{argument}` argument, so it would ignore the "
                    f"{argument} given. Add one and pass it to bayesgauge.Scaffold, or leave the "
                    f"{argument} out."
                )
        if self.built_in and self.name != "one-way" and study.readings > _MOST_READINGS:
            raise InputError(
                f"The {self.name} model takes at most {_MOST_READINGS:,} readings, and this study "
                f"has {study.readings:,}. Use the one-way model, or a random subset of the units."
            )

    def build(self, study: Study, **context: Any) -> Any:
        """The `pm.Model`, once it is known to have the variables that a comparison needs."""
        compat.arviz()
        import pymc as pm

        model = self._call(self.build_function, study, context)
        if not isinstance(model, pm.Model):
            raise InputError(
                f"The model {self.name} returned a {type(model).__name__}. It must return a "
                "pm.Model."
            )
        unknowns = {v.name: v for v in (*model.free_RVs, *model.deterministics)}
        for options in (("mu",), ("var_unit", "sd_unit"), ("var_error", "sd_error")):
            if not any(name in unknowns and unknowns[name].ndim == 0 for name in options):
                raise InputError(
                    f"The model {self.name} has no scalar variable {' or '.join(options)}; it has "
                    f"{', '.join(unknowns) or 'none'}. Add a pm.Deterministic of that name, in the "
                    "units of the readings."
                )
        if not model.observed_RVs and not any(p.name not in _SCAFFOLD for p in model.potentials):
            raise InputError(f"The model {self.name} observes nothing. Give it the readings.")
        return model

    def hook(self, name: str, study: Study, **context: Any) -> Any:
        """Call one of the module's optional functions. None if it has no such function."""
        function = getattr(self.module, name, None)
        return self._call(function, study, context) if callable(function) else None

    def _call(self, function: Callable[..., Any], study: Study, context: dict[str, Any]) -> Any:
        wanted = inspect.signature(function).parameters
        try:
            return function(study, **{k: v for k, v in context.items() if k in wanted})
        except Exception as error:
            if self.built_in or isinstance(error, InputError):
                raise
            raise _broken(self.name, error) from error


def load_model(model: ModelLike) -> ModelSpec:
    if callable(model):
        return ModelSpec(getattr(model, "__name__", type(model).__name__), model)
    if isinstance(model, str) and model in MODELS:
        compat.arviz()
        module = importlib.import_module(f"bayesgauge_models.{model.replace('-', '_')}")
        return ModelSpec(model, module.build, module, built_in=True)
    if not isinstance(model, (str, os.PathLike)) or Path(model).suffix != ".py":
        raise InputError(
            f"The model {model!r} is not known. Choose from: {', '.join(MODELS)}; or give a .py "
            "file or a function."
        )
    path = Path(model).expanduser()
    spec = importlib.util.spec_from_file_location("_bayesgauge_user_model", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"The model file {path} does not exist. Check the path.")
    compat.arviz()
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise _broken(str(model), error) from error
    if not callable(getattr(module, "build", None)):
        raise InputError(f"{path} has no function `build(study)`. Add one that returns a pm.Model.")
    return ModelSpec(str(model), module.build, module)


def _broken(name: str, error: Exception) -> InputError:
    return InputError(f"The model {name} failed with {type(error).__name__}: {error}. Correct it.")
