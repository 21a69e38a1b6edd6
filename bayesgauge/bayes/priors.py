"""Priors for the two variance components. The prior on μ is always flat."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from bayesgauge.bayes.densities import Term
from bayesgauge.bayes.sd_priors import FAMILIES, Parametric, SdPrior
from bayesgauge.bayes.tabulated_prior import TabulatedPrior, tabulate
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics import Array
from bayesgauge.core.stats import Stats
from bayesgauge.core.text import for_print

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

    Each can be of our own families, or a PyMC or PreliZ distribution such as
    `pm.Gamma.dist(2, 100)`. One that you leave out gets the named family with a scale taken from
    the data. The name is "reference" by default, or "half-t" if you give a standard deviation.

    >>> from bayesgauge import HalfNormal, LogNormal
    >>> print(Prior(sd_unit=HalfNormal(0.5), sd_error=LogNormal(0.02, 0.4)))
    σ_u ~ half-normal(scale=0.5), σ_ε ~ log-normal(median=0.02, sigma=0.4)
    """

    name: str = ""
    sd_unit: SdPrior | None = None
    sd_error: SdPrior | None = None

    def __post_init__(self) -> None:
        for key, given in self.sds.items():
            if given is not None and not isinstance(given, SdPrior):
                object.__setattr__(self, key, tabulate(key, given))
        own = self.has_own_scale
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
    def sds(self) -> dict[str, SdPrior | None]:
        return {"sd_unit": self.sd_unit, "sd_error": self.sd_error}

    @property
    def has_own_scale(self) -> bool:
        """Whether any standard deviation has a prior with a scale of its own."""
        return any(sd is not None for sd in self.sds.values())

    @property
    def tabulated(self) -> bool:
        """Whether any of them came from another library, and so has no `terms`."""
        return any(isinstance(sd, TabulatedPrior) for sd in self.sds.values())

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

    def log_density(self, stats: Stats, variances: Mapping[str, Array]) -> Array:
        """That of the logarithms of the variances of one study, up to a constant."""
        logs = {name: np.log(value) for name, value in variances.items()}
        if not self.proper:
            return np.asarray(self.terms(stats).ratio(logs["var_unit"] - logs["var_error"]))
        sds = self.scaled_to(stats).sds.items()
        return np.sum([sd.log_density(logs[f"var{name[2:]}"]) for name, sd in sds if sd], axis=0)

    def terms(self, stats: Stats, variance: float | Array = 1.0) -> Terms:
        """The log density for each study in `stats`, with variances in units of `variance`."""
        if self.name == "reference":
            return Terms(ratio=Term(-np.log(stats.n0), linear=1.0, bend=1.0))
        if self.name == "uniform-icc":
            return Terms(ratio=Term(linear=1.0, bend=2.0))
        terms = []
        for own, scale in zip((self.sd_unit, self.sd_error), self._scales(stats), strict=True):
            term = (cast(Parametric, own) or FAMILIES[self.name](1.0)).term()
            shift = np.log((1.0 if own else scale**2) / variance)
            terms.append(term._replace(centre=term.centre + shift))
        return Terms(*terms)


def as_prior(prior: "str | Prior") -> Prior:
    return prior if isinstance(prior, Prior) else Prior(choice("The prior", prior, PRIORS))


def require_proper(prior: Prior, who: str) -> None:
    if not prior.proper:
        raise InputError(
            f"{who} needs a proper prior, and the {prior.name} prior is not one. Choose half-t "
            "(--prior half-t) or another, or give your own."
        )
