"""Priors for the two variance components. The prior on μ is always flat."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import Term
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice, number
from bayesgauge.core.history import positive_range
from bayesgauge.core.numerics import Array, tails
from bayesgauge.core.stats import Stats
from bayesgauge.core.text import for_print


@dataclass(frozen=True)
class SdPrior(ABC):
    """A prior for a standard deviation, in the units of the readings."""

    family: ClassVar[str]

    def __post_init__(self) -> None:
        for field in fields(self):
            label = f"The {self.family} prior's {field.name}"
            value = number(label, getattr(self, field.name), above=1e-120, below=1e120)
            object.__setattr__(self, field.name, value)

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value:.4g}" for name, value in asdict(self).items())
        return f"{self.family}({arguments})"

    @abstractmethod
    def term(self) -> Term:
        """The log density of log σ²."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        """Draws of σ."""


@dataclass(frozen=True)
class HalfNormal(SdPrior):
    """σ is the size of a normal variable with standard deviation `scale`."""

    family = "half-normal"
    scale: float

    def term(self) -> Term:
        return Term(2 * np.log(self.scale), linear=0.5, rising=0.5)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.scale * np.abs(rng.standard_normal(size)))


@dataclass(frozen=True)
class HalfT(SdPrior):
    """σ/`scale` is the size of a Student t variable with `nu` degrees of freedom."""

    family = "half-t"
    scale: float
    nu: float = 3.0

    def term(self) -> Term:
        return Term(np.log(self.nu * self.scale**2), linear=0.5, bend=(self.nu + 1) / 2)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.scale * np.abs(rng.standard_t(self.nu, size)))


@dataclass(frozen=True)
class HalfCauchy(SdPrior):
    """A half-t with one degree of freedom; `scale` is its median."""

    family = "half-cauchy"
    scale: float

    def term(self) -> Term:
        return HalfT(self.scale, 1).term()

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return HalfT(self.scale, 1).draw(rng, size)


@dataclass(frozen=True)
class InverseGamma(SdPrior):
    """σ² is inverse gamma (α = ν/2, β = ν·scale²/2): `nu` earlier deviations of size `scale`."""

    family = "inverse-gamma"
    scale: float
    nu: float = 1.0

    def term(self) -> Term:
        return Term(2 * np.log(self.scale), linear=-self.nu / 2, falling=self.nu / 2)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        chi2 = np.maximum(rng.chisquare(self.nu, size), 1e-100)
        return np.asarray(self.scale * np.sqrt(self.nu / chi2))


@dataclass(frozen=True)
class LogNormal(SdPrior):
    """log σ is normal about log `median`, with standard deviation `sigma`."""

    family = "log-normal"
    median: float
    sigma: float

    @classmethod
    def between(cls, low: float, high: float, prob: float = defaults.RANGE_PROB) -> "LogNormal":
        """The prior that puts σ between `low` and `high` with probability `prob`.

        >>> print(LogNormal.between(0.01, 0.04))
        log-normal(median=0.02, sigma=0.3537)
        """
        low, high = positive_range("the prior's range", (low, high))
        z = special.ndtri(tails(number("prob", prob, above=0, below=1))[1])
        return cls(np.sqrt(low * high), np.log(high / low) / 2 / z)

    def term(self) -> Term:
        return Term(2 * np.log(self.median), square=1 / (8 * self.sigma**2))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.median * np.exp(self.sigma * rng.standard_normal(size)))


FAMILIES: dict[str, Callable[..., SdPrior]] = {
    kind.family: kind for kind in (HalfT, HalfNormal, HalfCauchy, InverseGamma, LogNormal)
}
_SCALE_FREE = {
    "reference": "p(σ²_u, σ²_ε) ∝ 1/(σ²_ε (σ²_ε + n0 σ²_u))",
    "uniform-icc": "ICC uniform on (0, 1), p(σ²_t) ∝ 1/σ²_t",
}
PRIORS = ("reference", "half-t", "half-normal", "half-cauchy", "inverse-gamma", "uniform-icc")


class Terms(NamedTuple):
    """A prior as the sum of log densities for log σ²_u, log σ²_e and log ρ."""

    unit: Term = Term()
    error: Term = Term()
    ratio: Term = Term()


@dataclass(frozen=True)
class Prior:
    """A named prior, or your own for either standard deviation.

    A standard deviation that you leave out gets the named family with a scale taken from the
    data. The name is "reference" by default, or "half-t" if you give either standard deviation.

    >>> print(Prior(sd_unit=HalfNormal(0.5), sd_error=LogNormal(0.02, 0.4)))
    σ_u ~ half-normal(scale=0.5), σ_ε ~ log-normal(median=0.02, sigma=0.4)
    """

    name: str = ""
    sd_unit: SdPrior | None = None
    sd_error: SdPrior | None = None

    def __post_init__(self) -> None:
        own = [sd for sd in (self.sd_unit, self.sd_error) if sd is not None]
        if not all(isinstance(sd, SdPrior) for sd in own):
            raise InputError(
                "A prior for a standard deviation must be a HalfT, HalfNormal, HalfCauchy, "
                "InverseGamma or LogNormal from bayesgauge. For another, write a model file."
            )
        name = choice("The prior", self.name or ("half-t" if own else defaults.PRIOR), PRIORS)
        object.__setattr__(self, "name", name)
        if own and not self.proper:
            raise InputError(
                f"The {name} prior covers both standard deviations at once, so neither can be "
                "replaced. Leave the name out, or choose half-t."
            )

    @property
    def proper(self) -> bool:
        return self.name not in _SCALE_FREE

    @property
    def has_own_scale(self) -> bool:
        """Whether either standard deviation has a prior with a scale of its own."""
        return self.sd_unit is not None or self.sd_error is not None

    def __str__(self) -> str:
        return for_print(self.text)

    @property
    def text(self) -> str:
        if not self.proper:
            return f"{self.name}: {_SCALE_FREE[self.name]}"
        default = f"{self.name}(scaled to the data)"
        return f"σ_u ~ {self.sd_unit or default}, σ_ε ~ {self.sd_error or default}"

    def scaled_to(self, stats: Stats) -> "Prior":
        """This prior with its defaults filled in for one study."""
        if not self.proper:
            return self
        unit, error = (FAMILIES[self.name](float(scale)) for scale in self._scales(stats))
        return replace(self, sd_unit=self.sd_unit or unit, sd_error=self.sd_error or error)

    def _scales(self, stats: Stats) -> tuple[Array, Array]:
        total = np.sqrt(stats.ms_total)
        if self.name != "inverse-gamma":
            return 2.5 * total, total
        # An inverse gamma all but forbids values far below its scale, so one scale cannot serve
        # both components of a good gauge.
        within = np.where(stats.ms_error > 0, stats.ms_error, stats.ms_total / 1e4)
        return np.sqrt(np.maximum(stats.ms_unit, within) / stats.n0), np.sqrt(within)

    def terms(self, stats: Stats, variance: float | Array = 1.0) -> Terms:
        """The log density for each study in `stats`, with variances in units of `variance`."""
        if self.name == "reference":
            return Terms(ratio=Term(-np.log(stats.n0), linear=1.0, bend=1.0))
        if self.name == "uniform-icc":
            return Terms(ratio=Term(linear=1.0, bend=2.0))
        terms = []
        for own, scale in zip((self.sd_unit, self.sd_error), self._scales(stats), strict=True):
            term = (own or FAMILIES[self.name](1.0)).term()
            shift = np.log((1.0 if own else scale**2) / variance)
            terms.append(term._replace(centre=term.centre + shift))
        return Terms(*terms)


def as_prior(prior: "str | Prior") -> Prior:
    return prior if isinstance(prior, Prior) else Prior(choice("The prior", prior, PRIORS))


def parse_sd_prior(text: str) -> SdPrior:
    """Read a prior as it prints, such as "half-normal(0.02)", or "between(0.01, 0.03)"."""
    problem = InputError(
        f"{text!r} is not a prior. Write one like half-normal(0.02) or between(0.01, 0.03); "
        f"the families are {', '.join(FAMILIES)}."
    )
    match = re.fullmatch(r"\s*([\w-]+)\s*\((.+)\)\s*", text)
    makers = FAMILIES | {"between": LogNormal.between}
    if not match or match[1] not in makers:
        raise problem
    parts = [part.rpartition("=") for part in match[2].split(",")]
    try:
        positional = [float(value) for name, _, value in parts if not name]
        named = {name.strip(): float(value) for name, _, value in parts if name}
        prior: SdPrior = makers[match[1]](*positional, **named)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise problem from error
    return prior
