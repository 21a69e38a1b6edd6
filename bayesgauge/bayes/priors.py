"""Priors for the variance components. The prior on μ is always flat."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from bayesgauge.bayes.densities import LogDensity
from bayesgauge.bayes.sd_priors import FAMILIES, Parametric, SdPrior
from bayesgauge.bayes.tabulated_prior import TabulatedPrior, tabulate
from bayesgauge.core import defaults
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.design.parameters import describe
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.design.terms import ERROR, ONE_WAY, UNIT, Design, Multipliers, Term, combine
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import for_print, listing

_FIELDS = ("sd_unit", "sd_error", "sd_operator", "sd_interaction")


class _InWords(NamedTuple):
    one_way: str
    in_general: str


_SCALE_FREE = {
    "reference": _InWords(
        "p(σ²_u, σ²_ε) ∝ 1/(σ²_ε (σ²_ε + n0 σ²_u))",
        "the inverse of the product of the expected mean squares",
    ),
    "flat-sd": _InWords(
        "the reference prior, as there is no term but the units and the error",
        "flat in each SD of reproducibility near 0, and in its log far above the error's",
    ),
    "uniform-icc": _InWords(
        "ICC uniform on (0, 1), p(σ²_t) ∝ 1/σ²_t",
        "ICC and the split of the gauge's variance uniform, p(σ²_t) ∝ 1/σ²_t",
    ),
}
PRIORS = (
    *("reference", "half-t", "half-normal", "half-cauchy", "inverse-gamma"),
    *("uniform-icc", "flat-sd"),
)


class OneWayPrior(NamedTuple):
    """A prior as the sum of log densities for log σ²_u, log σ²_e and log ρ."""

    unit: LogDensity = LogDensity()
    error: LogDensity = LogDensity()
    ratio: LogDensity = LogDensity()


class PowerOfSum(NamedTuple):
    """One factor of a scale-free prior: (Σ multiplier · variance) to the power of minus `power`."""

    multipliers: Multipliers
    power: float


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
    _further: tuple[tuple[str, SdPrior], ...] = field(default=(), repr=False)  # see `prior_with`

    def __post_init__(self) -> None:
        for key in _FIELDS:
            given = getattr(self, key)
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
    def follows_table(self) -> bool:
        """Whether it has a factor for each row of the ANOVA table, and nothing else.

        The variances of a balanced study can then be drawn from the posterior row by row.
        """
        return self.name in ("reference", "flat-sd")

    def terms_flat_in_sd(self, design: Design) -> list[Term]:
        """Under flat-sd, every term but the error and the units'. Under any other prior, none."""
        if self.name != "flat-sd":
            return []
        return [term for term in design.terms[1:] if term.name != "unit"]

    @cached_property
    def sds(self) -> dict[str, SdPrior]:
        """The prior of each standard deviation that has one of its own, by name, for any term."""
        named = {name: getattr(self, name) for name in _FIELDS} | dict(self._further)
        return {name: sd for name, sd in named.items() if sd is not None}

    @property
    def has_own_scale(self) -> bool:
        """Whether any standard deviation has a prior with a scale of its own."""
        return bool(self.sds)

    @property
    def tabulated(self) -> bool:
        """Whether any of them came from another library, and so is no `LogDensity`."""
        return any(isinstance(sd, TabulatedPrior) for sd in self.sds.values())

    def __str__(self) -> str:
        return for_print(self.text)

    @property
    def text(self) -> str:
        return self.text_for(ONE_WAY)

    def text_for(self, design: Design) -> str:
        if not self.proper:
            words = _SCALE_FREE[self.name]
            one_way = design.terms == ONE_WAY.terms
            return f"{self.name}: {words.one_way if one_way else words.in_general}"
        default = f"{self.name}(scaled to the data)"
        always_shown = [term.sd for term in (UNIT, ERROR) if term.name in design.by_name]
        shown = dict.fromkeys(always_shown, default) | self.sds
        return ", ".join(f"{describe(name).label} ~ {sd}" for name, sd in shown.items())

    def scaled_to(self, anova: Anova) -> "Prior":
        """This prior with its defaults filled in for one study."""
        if not self.proper:
            return self
        family, scales = FAMILIES[self.name], self._default_scales(anova)
        defaulted = {name: family(float(x)) for name, x in scales.items() if name not in self.sds}
        return prior_with(self.name, defaulted | self.sds)

    def _default_scales(self, anova: Anova) -> dict[str, Array]:
        """By standard deviation. It refuses a prior for one that the design does not have."""
        terms = anova.design.terms
        if unknown := set(self.sds) - {term.sd for term in terms}:
            raise InputError(
                f"This {anova.design.name} study has no {listing(sorted(unknown), 'or')}. Leave "
                "that prior out."
            )
        if self.name != "inverse-gamma":
            # A few units can understate the process by far more than any of the gauge's terms.
            spread = np.sqrt(anova.ms_total)
            return {term.sd: 2.5 * spread if term.name == "unit" else spread for term in terms}
        # An inverse gamma all but forbids values far below its scale, so one scale cannot serve
        # every component of a good gauge. Each gets that of its own mean square.
        least = np.where(anova.ms["error"] > 0, anova.ms["error"], anova.ms_total / 1e4)
        return {
            term.sd: np.sqrt(
                np.maximum(anova.ms[term.name], least)
                / anova.skeleton.expected[term.name][term.variance]
            )
            for term in terms
        }

    def log_density(self, anova: Anova, variances: Mapping[str, Array]) -> Array:
        """The joint log density of the logarithms of one study's variances, up to a constant."""
        logs = {term: np.log(variances[term.variance]) for term in anova.design.terms}
        if self.proper:
            sds = self.scaled_to(anova).sds
            return np.asarray(sum(sds[term.sd].log_density(x) for term, x in logs.items()))
        log_density = np.asarray(sum(logs.values()))  # the Jacobian, from variances to their logs
        for multipliers, power in self.scale_free_factors(anova.skeleton):
            log_density -= power * np.log(combine(multipliers, variances))
        return log_density

    def scale_free_factors(self, skeleton: Skeleton) -> list[PowerOfSum]:
        """The density of the variances, as a product of sums of them, each to a negative power."""
        design = skeleton.design
        if self.follows_table:
            flat_in_sd = self.terms_flat_in_sd(design)
            return [
                factor
                for term in design.terms
                for factor in (_flat_in_sd if term in flat_in_sd else _reference)(skeleton, term)
            ]
        if "gauge" not in design.sums:
            raise InputError("The uniform-icc prior needs a study of parts. Choose another prior.")
        # 1/σ²_t, times the Jacobian from σ²_t, the ICC and the gauge's shares to the variances.
        return [
            PowerOfSum(design.multipliers("total"), 2),
            PowerOfSum(design.multipliers("gauge"), len(design.sums["gauge"]) - 1),
        ]

    def for_one_way(self, stats: Stats, variance: float | Array = 1.0) -> OneWayPrior:
        """The log density for each study in `stats`, with variances in units of `variance`."""
        if self.follows_table:  # 1/(1 + n0 ρ), as a density of log ρ
            return OneWayPrior(ratio=LogDensity(-np.log(stats.n0), linear=1.0, bend=1.0))
        if self.name == "uniform-icc":  # 1/(1 + ρ)², likewise
            return OneWayPrior(ratio=LogDensity(linear=1.0, bend=2.0))
        default_scales, densities = self._default_scales(Anova.of_stats(stats)), []
        for name in ("sd_unit", "sd_error"):
            # A default differs between the studies by its scale alone, which shifts its logarithm.
            own = cast(Parametric | None, self.sds.get(name))
            density = (own or FAMILIES[self.name](1.0)).density_form()
            shift = np.log((1.0 if own else default_scales[name] ** 2) / variance)
            densities.append(density._replace(centre=density.centre + shift))
        return OneWayPrior(*densities)


def _reference(skeleton: Skeleton, term: Term) -> list[PowerOfSum]:
    """1/θ, for the expected mean square of a balanced study of this size (Box and Tiao 1973)."""
    in_theta = skeleton.design.containing(term)
    return [PowerOfSum({other.variance: skeleton.sizes[other.name] for other in in_theta}, 1)]


def _flat_in_sd(skeleton: Skeleton, term: Term) -> list[PowerOfSum]:
    """p(σ) ∝ 1/√(σ² + σ²_e/c), with c readings at each level. As a density of σ² it gains 1/σ.

    That is flat in t = asinh(√c σ/σ_e). Its only scale is the error's. The reference prior's is θ,
    which in a nested study holds the units' variance, and so makes operators differ as units do.
    """
    with_error = {term.variance: skeleton.sizes[term.name], "var_error": 1.0}
    return [PowerOfSum({term.variance: 1.0}, 0.5), PowerOfSum(with_error, 0.5)]


_REFERENCE, _FLAT_SD = Prior("reference"), Prior("flat-sd")


def usual_prior(design: Design) -> Prior:
    """The default: reference for one-way and crossed studies, and flat-sd for any other."""
    return _REFERENCE if design.name in ("one-way", "crossed") else _FLAT_SD


def prior_with(name: str, sds: Mapping[str, SdPrior]) -> Prior:
    """A `Prior` from the priors of any terms' standard deviations, by name."""
    further = tuple((key, sd) for key, sd in sds.items() if key not in _FIELDS)
    return Prior(name, **{key: sds.get(key) for key in _FIELDS}, _further=further)


def as_prior(prior: "str | Prior") -> Prior:
    return prior if isinstance(prior, Prior) else Prior(choice("The prior", prior, PRIORS))


def require_proper(prior: Prior, who: str) -> None:
    if not prior.proper:
        raise InputError(
            f"{who} needs a proper prior, and the {prior.name} prior is not one. Choose half-t "
            "(--prior half-t) or another, or give your own."
        )
