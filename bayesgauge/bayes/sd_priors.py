"""The families of priors for one standard deviation."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import ClassVar

import numpy as np
from scipy import special

from bayesgauge.bayes.densities import LogDensity
from bayesgauge.core import defaults
from bayesgauge.core.data.history import positive_range
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.numerics.distributions import tails


class SdPrior(ABC):
    """A prior for a standard deviation, in the units of the readings."""

    family: ClassVar[str]

    @abstractmethod
    def log_density(self, log_variance: Array) -> Array:
        """Return the log density of log σ², up to a constant."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        """Return draws of σ."""


@dataclass(frozen=True)
class Parametric(SdPrior):
    """One of our own families, whose density is a `LogDensity`."""

    def __post_init__(self) -> None:
        for field in fields(self):
            label = f"The {self.family} prior's {field.name}"
            # Within these bounds a parameter can be squared without overflow or underflow.
            value = number(label, getattr(self, field.name), above=1e-120, below=1e120)
            object.__setattr__(self, field.name, value)

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value:.4g}" for name, value in asdict(self).items())
        return f"{self.family}({arguments})"

    @abstractmethod
    def density_form(self) -> LogDensity:
        """Return the log density of log σ², which includes the Jacobian: p(log σ²) ∝ σ p(σ)."""

    def log_density(self, log_variance: Array) -> Array:
        return np.asarray(self.density_form()(log_variance))


@dataclass(frozen=True)
class HalfNormal(Parametric):
    """σ is the size of a normal variable with standard deviation `scale`."""

    family = "half-normal"
    scale: float

    def density_form(self) -> LogDensity:
        return LogDensity(centre=2 * np.log(self.scale), linear=0.5, rising=0.5)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.scale * np.abs(rng.standard_normal(size)))


@dataclass(frozen=True)
class HalfT(Parametric):
    """σ/`scale` is the size of a Student t variable with `nu` degrees of freedom."""

    family = "half-t"
    scale: float
    nu: float = 3.0

    def density_form(self) -> LogDensity:
        return LogDensity(
            centre=np.log(self.nu * self.scale**2), linear=0.5, bend=(self.nu + 1) / 2
        )

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.scale * np.abs(rng.standard_t(self.nu, size)))


@dataclass(frozen=True)
class HalfCauchy(Parametric):
    """A half-t with one degree of freedom; `scale` is its median."""

    family = "half-cauchy"
    scale: float

    def density_form(self) -> LogDensity:
        return HalfT(self.scale, 1).density_form()

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return HalfT(self.scale, 1).draw(rng, size)


@dataclass(frozen=True)
class InverseGamma(Parametric):
    """σ² is inverse gamma (α = ν/2, β = ν·scale²/2): `nu` earlier deviations of size `scale`."""

    family = "inverse-gamma"
    scale: float
    nu: float = 1.0

    def density_form(self) -> LogDensity:
        return LogDensity(centre=2 * np.log(self.scale), linear=-self.nu / 2, falling=self.nu / 2)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        # With a tiny nu, a draw of χ² can underflow to 0.
        chi2 = np.maximum(rng.chisquare(self.nu, size), 1e-100)
        return np.asarray(self.scale * np.sqrt(self.nu / chi2))


@dataclass(frozen=True)
class LogNormal(Parametric):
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

    def density_form(self) -> LogDensity:
        # log σ² is normal, with the standard deviation 2 · sigma.
        return LogDensity(centre=2 * np.log(self.median), square=1 / (8 * self.sigma**2))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        return np.asarray(self.median * np.exp(self.sigma * rng.standard_normal(size)))


FAMILIES: dict[str, Callable[..., Parametric]] = {
    kind.family: kind for kind in (HalfT, HalfNormal, HalfCauchy, InverseGamma, LogNormal)
}


def parse_sd_prior(text: str) -> SdPrior:
    """Read a prior as it prints, such as "half-normal(0.02)", or "between(0.01, 0.03)"."""
    not_a_prior = InputError(
        f"{text!r} is not a prior. Write one like half-normal(0.02) or between(0.01, 0.03); "
        f"the families are {', '.join(FAMILIES)}."
    )
    call = re.fullmatch(r"\s*(?P<family>[\w-]+)\s*\((?P<arguments>.+)\)\s*", text)
    makers = FAMILIES | {"between": LogNormal.between}
    if not call or call["family"] not in makers:
        raise not_a_prior
    arguments = [argument.rpartition("=") for argument in call["arguments"].split(",")]
    try:
        positional = [float(value) for name, _, value in arguments if not name]
        named = {name.strip(): float(value) for name, _, value in arguments if name}
        prior: SdPrior = makers[call["family"]](*positional, **named)
    except InputError:  # a ValueError too, but with a more exact message
        raise
    except (TypeError, ValueError) as error:
        raise not_a_prior from error
    return prior
