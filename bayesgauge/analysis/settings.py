"""The options of an analysis, as plain values."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import TypeAlias

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.errors import InputError, choice, integer, number
from bayesgauge.core.rules import CLASSES, RULES, Rule

ENGINES = ("pymc", "exact", "none")
HEADLINE_ESTIMATORS = ("reml", "aiag", "average-range", "nanova", "ml")
_CEILINGS = {
    "pct_rr": 100,
    "icc": 1,
}  # a threshold must be below the most that its parameter can be

Thresholds: TypeAlias = Mapping[str, Sequence[float]]


class Stream(Enum):
    """Each purpose has its own random numbers, so one option never changes another's draws."""

    # The values go into the seeds, so changing one changes users' results.
    SAMPLING = 0
    GROUPS = 1
    RISKS = 2


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of an analysis, which `bayesgauge.compare` documents.

    `model` and `engine` are both "given" when the draws come from elsewhere.
    """

    model: str = defaults.MODEL
    engine: str = defaults.ENGINE
    ci_prob: float = defaults.CI_PROB
    ci_kind: str = defaults.CI_KIND
    random_seed: int | None = defaults.SEED
    draws: int | None = None
    tune: int | None = None
    chains: int = defaults.CHAINS
    max_sd_error: float | None = None
    min_rho: float | None = None
    rule: str = defaults.RULE
    thresholds: Thresholds | None = None
    certainty: float = defaults.CERTAINTY
    max_false_accept: float = defaults.MAX_FALSE_ACCEPT
    resolution: float | None = None
    sensitivity: bool = False
    estimator: str = defaults.ESTIMATOR
    interaction_alpha: float = defaults.INTERACTION_ALPHA
    fixed_operators: bool = False
    force_verdict: bool = False
    info: Mapping[str, str] | None = None

    def checked(self) -> "Settings":
        """Return a validated copy of a user's settings, with a new seed if they gave none."""

        def length(name: str, value: int | None) -> int | None:
            return None if value is None else integer(name, value, at_least=10, at_most=10**6)

        def optional(name: str, value: float | None, **bounds: float) -> float | None:
            return None if value is None else number(name, value, **bounds)

        level = "ci_prob (a fraction, such as 0.95)"
        headline_rules = [name for name, rule in RULES.items() if rule.classes == CLASSES]
        seed = secrets.randbits(32) if self.random_seed is None else self.random_seed
        return replace(
            self,
            engine=choice("The engine", self.engine, ENGINES),
            ci_prob=number(level, self.ci_prob, at_least=0.5, at_most=0.9999),
            ci_kind=choice("ci_kind", self.ci_kind, ("eti", "hdi")),
            random_seed=integer("The seed", seed, at_least=0),
            draws=length("draws", self.draws),
            tune=length("tune", self.tune),
            chains=integer("chains", self.chains, at_least=1, at_most=64),
            max_sd_error=optional("max_sd_error", self.max_sd_error, above=0),
            min_rho=optional("min_rho", self.min_rho, at_least=0),
            rule=choice("rule", self.rule, headline_rules),
            thresholds={name: _cuts(name, x) for name, x in (self.thresholds or {}).items()},
            certainty=number("certainty", self.certainty, above=0.5, below=1),
            max_false_accept=number("max_false_accept", self.max_false_accept, above=0, below=1),
            resolution=optional("resolution", self.resolution, above=0),
            info=checked_info(self.info),
            estimator=choice("The estimator", self.estimator, HEADLINE_ESTIMATORS),
            interaction_alpha=number(
                "interaction_alpha", self.interaction_alpha, at_least=0, at_most=1
            ),
        )

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The published rules, with the user's thresholds in place of any that they replace."""
        return RULES | {
            name: replace(
                RULES[name], label=f"{PARAMETERS[name].label} (your thresholds)", cuts=tuple(cuts)
            )
            for name, cuts in (self.thresholds or {}).items()
        }

    @property
    def rho0(self) -> float:
        """The null value in the test of ρ: `min_rho`, or where %R&R becomes unacceptable."""
        rule = self.rules["pct_rr"]
        return float(rule.to_base(rule.cuts[1])) if self.min_rho is None else self.min_rho

    def seed(self, stream: Stream) -> np.random.SeedSequence:
        """Return the seed for one purpose, independent of those for the others."""
        return np.random.SeedSequence(self.random_seed, spawn_key=(stream.value,))


def checked_info(info: Mapping[str, object] | None) -> dict[str, str] | None:
    """Return a user's notes on the study, such as the gauge's name, as text. None if empty."""
    if info is None:
        return None
    if not isinstance(info, Mapping) or not all(str(name).strip() for name in info):
        raise InputError(
            'info must give each value a name, as in {"Gauge": "M-7"} or --info Gauge=M-7.'
        )
    return {str(name): str(value) for name, value in info.items()} or None


def _cuts(name: str, given: Sequence[float]) -> list[float]:
    """Check a user's thresholds for a rule, and put them in the order of its published ones."""
    usual = RULES[choice("In thresholds, the rule", name, RULES)].cuts
    if np.shape(given) != np.shape(usual) or len(set(given)) < len(usual):
        raise InputError(f"The thresholds of {name} must be different numbers, as in {usual}.")
    cuts = [number(f"A threshold of {name}", x, above=0, below=_CEILINGS.get(name)) for x in given]
    return sorted(cuts, reverse=usual[0] > usual[1])
