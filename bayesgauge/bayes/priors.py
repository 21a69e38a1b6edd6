"""Priors for the variance components. The prior on μ is always flat."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, cast

import numpy as np

from bayesgauge.bayes.densities import LogDensity
from bayesgauge.bayes.sd_priors import FAMILIES, Parametric, SdPrior
from bayesgauge.bayes.tabulated_prior import TabulatedPrior, tabulate
from bayesgauge.core import defaults
from bayesgauge.core.design.mean_squares import (
    Sufficient,
    design_of,
    mean_squares,
    reference_strata,
)
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import for_print, listing

# Each in words: for a one-way study, and for one with operators.
_SCALE_FREE = {
    "reference": (
        "p(σ²_u, σ²_ε) ∝ 1/(σ²_ε (σ²_ε + n0 σ²_u))",
        "the inverse of the product of the expected mean squares",
    ),
    "uniform-icc": (
        "ICC uniform on (0, 1), p(σ²_t) ∝ 1/σ²_t",
        "ICC and the split of the gauge's variance uniform, p(σ²_t) ∝ 1/σ²_t",
    ),
}
PRIORS = ("reference", "half-t", "half-normal", "half-cauchy", "inverse-gamma", "uniform-icc")


class OneWayPrior(NamedTuple):
    """A prior as the sum of log densities for log σ²_u, log σ²_e and log ρ."""

    unit: LogDensity = LogDensity()
    error: LogDensity = LogDensity()
    ratio: LogDensity = LogDensity()


@dataclass(frozen=True)
class Prior:
    """A named prior, or your own for any standard deviation.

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
    _: KW_ONLY
    sd_operator: SdPrior | None = None
    sd_interaction: SdPrior | None = None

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
        """By name. Those of operators are there only if they are set."""
        extra = {"sd_operator": self.sd_operator, "sd_interaction": self.sd_interaction}
        return {"sd_unit": self.sd_unit, "sd_error": self.sd_error} | {
            k: x for k, x in extra.items() if x is not None
        }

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
        return self.text_for(ONE_WAY)

    def text_for(self, design: Design) -> str:
        if not self.proper:
            return f"{self.name}: {_SCALE_FREE[self.name][design.has_operators]}"
        default = f"{self.name}(scaled to the data)"
        return ", ".join(
            f"{PARAMETERS[name].label} ~ {sd or default}" for name, sd in self.sds.items()
        )

    def scaled_to(self, data: Sufficient) -> "Prior":
        """This prior with its defaults filled in for one study."""
        if not self.proper:
            return self
        scales = self._scales(data)
        sds = {
            name: self.sds.get(name) or FAMILIES[self.name](float(x)) for name, x in scales.items()
        }
        return Prior(self.name, **sds)

    def _scales(self, data: Sufficient) -> dict[str, Array]:
        table, total = mean_squares(data), np.sqrt(data.ms_total)
        if extra := set(self.sds) - {f"sd_{source}" for source in table}:
            raise InputError(
                f"This {design_of(data).name} study has no {listing(sorted(extra), 'or')}. Leave "
                "that prior out."
            )
        if self.name != "inverse-gamma":
            return {f"sd_{source}": 2.5 * total if source == "unit" else total for source in table}
        # An inverse gamma all but forbids values far below its scale, so one scale cannot serve
        # every component of a good gauge.
        within = np.where(table["error"].ms > 0, table["error"].ms, data.ms_total / 1e4)
        return {
            f"sd_{source}": np.sqrt(np.maximum(row.ms, within) / row.expectation[f"var_{source}"])
            for source, row in table.items()
        }

    def log_density(self, data: Sufficient, variances: Mapping[str, Array]) -> Array:
        """That of the logarithms of the variances of one study, up to a constant."""
        if self.proper:
            sds = self.scaled_to(data).sds.items()
            return np.sum(
                [sd.log_density(np.log(variances[f"var{name[2:]}"])) for name, sd in sds if sd],
                axis=0,
            )
        sums, powers = self.scale_free_form(data)
        stacked = np.array([variances[name] for name in design_of(data).components])
        return np.asarray(np.log(stacked).sum(axis=0) - powers @ np.log(sums @ stacked))

    def scale_free_form(self, data: Sufficient) -> tuple[Array, Array]:
        """The density of the variances is the product of (`sums` @ variances) to the −`powers`."""
        design = design_of(data)
        if self.name == "reference":
            strata = reference_strata(data).values()
            sums = [[row.get(name, 0) for name in design.components] for row in strata]
            return np.array(sums, dtype=float), np.ones(len(sums))
        # ICC is uniform, and so is the split of the gauge's variance.
        gauge = [name in design.gauge for name in design.components]
        return np.array([np.ones(len(gauge)), gauge]), np.array([2.0, len(gauge) - 2])

    def terms(self, stats: Stats, variance: float | Array = 1.0) -> OneWayPrior:
        """The log density for each study in `stats`, with variances in units of `variance`."""
        if self.name == "reference":
            return OneWayPrior(ratio=LogDensity(-np.log(stats.n0), linear=1.0, bend=1.0))
        if self.name == "uniform-icc":
            return OneWayPrior(ratio=LogDensity(linear=1.0, bend=2.0))
        terms = []
        for own, scale in (
            (self.sds[name], self._scales(stats)[name]) for name in ("sd_unit", "sd_error")
        ):
            term = (cast(Parametric, own) or FAMILIES[self.name](1.0)).density_form()
            shift = np.log((1.0 if own else scale**2) / variance)
            terms.append(term._replace(centre=term.centre + shift))
        return OneWayPrior(*terms)


def as_prior(prior: "str | Prior") -> Prior:
    return prior if isinstance(prior, Prior) else Prior(choice("The prior", prior, PRIORS))


def require_proper(prior: Prior, who: str) -> None:
    if not prior.proper:
        raise InputError(
            f"{who} needs a proper prior, and the {prior.name} prior is not one. Choose half-t "
            "(--prior half-t) or another, or give your own."
        )
