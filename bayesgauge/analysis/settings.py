"""The options of a comparison, checked once at the door."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from bayesgauge.bayes.models import ModelLike, ModelSpec, load_model
from bayesgauge.bayes.priors import Prior, as_prior
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice, integer, number
from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.core.rules import CLASSES, RULES, Rule
from bayesgauge.core.study import Study, require_varying_repeats
from bayesgauge.report import progress

ENGINES = ("pymc", "exact", "none")
_CEILINGS = {"pct_rr": 100, "icc": 1}


@dataclass(frozen=True)
class Settings:
    """See `bayesgauge.compare`, whose arguments these are."""

    prior: Any = defaults.PRIOR
    model: ModelLike = defaults.MODEL
    engine: str = defaults.ENGINE
    ci_prob: float = defaults.CI_PROB
    ci_kind: str = defaults.CI_KIND
    random_seed: int | None = defaults.SEED
    draws: int | None = None
    tune: int | None = None
    chains: int = defaults.CHAINS
    progressbar: bool | None = None
    max_sd_error: float | None = None
    min_rho: float | None = None
    rule: str = defaults.RULE
    thresholds: Mapping[str, Sequence[float]] | None = None
    certainty: float = defaults.CERTAINTY
    max_false_accept: float = defaults.MAX_FALSE_ACCEPT
    resolution: float | None = None
    sensitivity: bool = False
    rules: dict[str, Rule] = field(init=False)
    spec: ModelSpec | None = field(init=False)

    def __post_init__(self) -> None:
        choice("The engine", self.engine, ENGINES)
        choice("ci_kind", self.ci_kind, ("eti", "hdi"))
        choice("rule", self.rule, [name for name in RULES if RULES[name].classes == CLASSES])
        seed = (
            np.random.default_rng().integers(2**32)
            if self.random_seed is None
            else self.random_seed
        )
        checked: dict[str, Any] = {
            "prior": as_prior(self.prior),
            "ci_prob": check_ci_prob(self.ci_prob),
            "certainty": number("certainty", self.certainty, above=0.5, below=1),
            "max_false_accept": number("max_false_accept", self.max_false_accept, above=0, below=1),
            "random_seed": integer("The seed", seed, at_least=0),
            "chains": integer("chains", self.chains, at_least=1, at_most=64),
            "progressbar": progress.wanted(self.progressbar),
            "rules": _rules(self.thresholds or {}),
        }
        for name in ("draws", "tune"):
            if getattr(self, name) is not None:
                checked[name] = integer(name, getattr(self, name), at_least=10, at_most=10**6)
        for name in ("max_sd_error", "resolution"):
            if getattr(self, name) is not None:
                checked[name] = number(name, getattr(self, name), above=0)
        if self.min_rho is not None:
            checked["min_rho"] = number("min_rho", self.min_rho, at_least=0)
        if self.engine != "pymc" and self.model != "one-way" and self.model != "latent":
            raise InputError(
                f"The {self.engine} engine knows only the normal model. Use the pymc engine "
                "(--engine pymc) for any other."
            )
        if self.engine == "none" and (checked["prior"] != Prior() or self.sensitivity):
            raise InputError("With engine none there is no posterior, so priors play no part.")
        checked["spec"] = load_model(self.model) if self.engine == "pymc" else None
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def model_name(self) -> str:
        return self.spec.name if self.spec else str(self.model)

    @property
    def normal(self) -> bool:
        """Whether the posterior is that of the normal model."""
        return self.spec.normal if self.spec else self.engine == "exact"

    @property
    def rho0(self) -> float:
        """The null value in the test of ρ."""
        rule = self.rules["pct_rr"]
        return float(rule.to_base(np.array(rule.cuts[1]))) if self.min_rho is None else self.min_rho

    def seed(self, purpose: int) -> np.random.SeedSequence:
        """Each purpose has its own stream, so one option never changes another's draws."""
        return np.random.SeedSequence(self.random_seed, spawn_key=(purpose,))

    def reseeded(self, seed: int) -> "Settings":
        """A copy with another seed, without loading the model again."""
        other = copy.copy(self)
        object.__setattr__(other, "random_seed", seed)
        return other

    def require_information(self, study: Study) -> None:
        """Only a model of the rounding can learn anything from repeats that never differ."""
        if not (self.spec and self.spec.takes("resolution") and study.stats.ss_unit > 0):
            require_varying_repeats(study)

    def to_dict(self) -> dict[str, Any]:
        apart = ("prior", "progressbar", "rules", "spec")
        stored = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in apart}
        changed = {name: list(self.rules[name].cuts) for name in self.thresholds or {}}
        return stored | {"model": self.model_name, "thresholds": changed}


def check_ci_prob(ci_prob: float) -> float:
    return number("ci_prob (a fraction, such as 0.95)", ci_prob, at_least=0.5, at_most=0.9999)


def _rules(thresholds: Mapping[str, Sequence[float]]) -> dict[str, Rule]:
    rules = dict(RULES)
    for name, given in thresholds.items():
        usual = RULES[choice("In thresholds, the rule", name, RULES)].cuts
        if np.shape(given) != np.shape(usual) or len(set(given)) < len(usual):
            raise InputError(f"The thresholds of {name} must be different numbers, as in {usual}.")
        cuts = [
            number(f"A threshold of {name}", x, above=0, below=_CEILINGS.get(name)) for x in given
        ]
        ordered = tuple(sorted(cuts, reverse=usual[0] > usual[1]))
        label = f"{PARAMETERS[name].label} (your thresholds)"
        rules[name] = replace(RULES[name], label=label, cuts=ordered)
    return rules
