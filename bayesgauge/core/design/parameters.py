"""The parameters that are reported, and how each follows from a design's variances.

Every parameter is a monotone function of one *base*: μ, a variance, a sum of variances, or a ratio
of such sums. So estimators and posteriors deal in bases alone, and limits on a base carry over to
all of its parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.terms import Design, combine
from bayesgauge.core.numerics.arrays import Array

Estimates: TypeAlias = dict[str, Array]
"""By base or by parameter, a value for each study of a stack."""
Bounds: TypeAlias = dict[str, tuple[Array, Array]]
"""The same for the lower and upper limits of intervals."""


@dataclass(frozen=True)
class Parameter:
    """One reported quantity.

    Attributes:
        label: Its name in tables and plots.
        base: What it is a function of: see `Parameters.with_bases`.
        transform: That function.
        power: The power of the unit of measurement that it carries.
        increasing: Whether it rises with its base.
        needs_limits: Whether `transform` is then multiplied by κ/tolerance.
    """

    label: str
    base: str
    transform: Callable[[Array], Array]
    power: int
    increasing: bool = True
    needs_limits: bool = False


def _same(x: Array) -> Array:
    return x


def _pct_rr(rho: Array) -> Array:
    return np.asarray(100 / np.sqrt(1 + rho))


def _percent_of_root(x: Array) -> Array:
    return np.asarray(100 * np.sqrt(x))


PARAMETERS: dict[str, Parameter] = {
    "mu": Parameter("μ", "mu", _same, 1),
    "var_unit": Parameter("σ²_u", "var_unit", _same, 2),
    "var_error": Parameter("σ²_ε", "var_error", _same, 2),
    "var_total": Parameter("σ²_t", "var_total", _same, 2),
    "sd_unit": Parameter("σ_u", "var_unit", np.sqrt, 1),
    "sd_error": Parameter("σ_ε", "var_error", np.sqrt, 1),
    "sd_total": Parameter("σ_t", "var_total", np.sqrt, 1),
    "rho": Parameter("ρ", "rho", _same, 0),
    "icc": Parameter("ICC", "rho", lambda rho: 1 / (1 + 1 / rho), 0),
    "snr": Parameter("SNR", "rho", np.sqrt, 0),
    "discrimination": Parameter("Discrimination", "rho", lambda rho: np.sqrt(2 * rho), 0),
    "pct_rr": Parameter("%R&R", "rho", _pct_rr, 0, False),
    "pct_contribution": Parameter("%Contribution", "rho", lambda rho: 100 / (1 + rho), 0, False),
    "ptr": Parameter("PTR", "var_gauge", np.sqrt, 0, needs_limits=True),
    "pct_tolerance": Parameter("%Tolerance", "var_gauge", _percent_of_root, 0, needs_limits=True),
    "var_gauge": Parameter("σ²_g", "var_gauge", _same, 2),
    "sd_gauge": Parameter("σ_g", "var_gauge", np.sqrt, 1),
    "var_operator": Parameter("σ²_o", "var_operator", _same, 2),
    "sd_operator": Parameter("σ_o", "var_operator", np.sqrt, 1),
    "var_interaction": Parameter("σ²_uo", "var_interaction", _same, 2),
    "sd_interaction": Parameter("σ_uo", "var_interaction", np.sqrt, 1),
    "var_reproducibility": Parameter("σ²_rep", "var_reproducibility", _same, 2),
    "sd_reproducibility": Parameter("σ_rep", "var_reproducibility", np.sqrt, 1),
    "pct_repeatability": Parameter("%Repeatability", "error_of_total", _percent_of_root, 0),
    "pct_reproducibility": Parameter(
        "%Reproducibility", "reproducibility_of_total", _percent_of_root, 0
    ),
    "var_gauge_fixed": Parameter("σ²_g fixed", "var_gauge_fixed", _same, 2),
    "sd_gauge_fixed": Parameter("σ_g fixed", "var_gauge_fixed", np.sqrt, 1),
    "pct_rr_fixed": Parameter("%R&R fixed", "rho_fixed", _pct_rr, 0, False),
    "ptr_fixed": Parameter("PTR fixed", "var_gauge_fixed", np.sqrt, 0, needs_limits=True),
}
"""Those with symbols of their own, in the order of the tables. `describe` knows any other."""

_INITIALS = {"unit": "u", "operator": "o"}
_HEADLINE_RATIOS = ("rho", "pct_rr", "pct_rr_fixed", "snr", "icc", "ptr", "ptr_fixed")
_HEADLINE_OF_PRECISION = [
    f"{kind}_{name}" for kind in ("sd", "cv") for name in ("error", "within_lab", "total")
]


def describe(name: str) -> Parameter:
    """A row of `PARAMETERS`, or the variance, SD or CV of any other term or sum."""
    if name in PARAMETERS:
        return PARAMETERS[name]
    kind, _, of_what = name.partition("_")
    subscript = ":".join(_INITIALS.get(factor, factor) for factor in of_what.split(":"))
    if kind == "var":
        return Parameter(f"σ²_{subscript}", name, _same, 2)
    if kind == "sd":
        return Parameter(f"σ_{subscript}", f"var_{of_what}", np.sqrt, 1)
    if kind == "cv":  # which is then divided by the study's mean
        return Parameter(f"CV_{subscript} (%)", f"var_{of_what}", _percent_of_root, 0)
    raise KeyError(name)


def headline_among(names: Sequence[str]) -> list[str]:
    """Of a design's parameters, the few that head a result: the variances, and the main ratios.

    For a precision study they are the SD and the CV of each sum.
    """
    if "sd_within_lab" in names:
        return [name for name in _HEADLINE_OF_PRECISION if name in names]
    further = [name for name in names if name.startswith("var_") and name not in PARAMETERS]
    wanted = ["var_unit", "var_operator", "var_interaction", *further, "var_error"]
    if "var_reproducibility" in names:  # or else the gauge's variance is the error's
        wanted.append("var_gauge")
    return [name for name in (*wanted, "var_total", *_HEADLINE_RATIOS) if name in names]


class Parameters:
    """The parameters of one design. Get them from `parameters_of`.

    With `fixed`, whatever rests on the gauge's variance (ρ, %R&R, PTR and the rest) is for the
    study's own levels of the fixable terms: for these operators, and not for any.
    """

    def __init__(self, design: Design, fixed: bool) -> None:
        self.design = design
        self.fixed = fixed and bool(design.fixable)
        self._has_gauge = "gauge" in design.sums

    @cached_property
    def _rows(self) -> dict[str, Parameter]:
        """Each parameter whose base the design has, and then any further variance and its SD."""
        variances = [*self.design.variances, *(f"var_{name}" for name in self.design.sums)]
        bases = {"mu", *variances}
        if self._has_gauge:
            bases.add("rho")
        if self.design.reproducibility:
            bases |= {"error_of_total", "reproducibility_of_total"}
        if self._has_gauge and self.design.fixable:
            bases |= {"var_gauge_fixed", "rho_fixed"}
        names = [name for name, row in PARAMETERS.items() if row.base in bases]
        for variance in reversed(variances):
            if variance not in PARAMETERS:
                names += [variance, variance.replace("var_", "sd_", 1)]
        return {name: describe(name) for name in names}

    @cached_property
    def _base_of(self) -> dict[str, str]:
        stand_ins = {}
        if self.fixed:
            stand_ins = {"var_gauge": "var_gauge_fixed", "rho": "rho_fixed"}
        elif not self.design.reproducibility:  # the gauge is the error, and shares its methods
            stand_ins = {"var_gauge": "var_error"}
        return {name: stand_ins.get(row.base, row.base) for name, row in self._rows.items()}

    def names(self, with_limits: bool) -> list[str]:
        """In the order of the tables. PTR and its kin exist only `with_limits`."""
        return [name for name, row in self._rows.items() if with_limits or not row.needs_limits]

    def base(self, parameter: str) -> str:
        return self._base_of[parameter]

    @cached_property
    def distinct(self) -> list[str]:
        """Those that need no limits, less any that only stand in for another."""
        names = self.names(with_limits=False)
        return [name for name in names if self.base(name) == self._rows[name].base]

    def with_bases(self, given: Mapping[str, ArrayLike]) -> Estimates:
        """`given` with every base that follows from its variances. What it has already stands.

        The bases for the study's own levels need, for each fixable term, either its biases (on
        the last axis) or their sample variance.
        """
        design = self.design
        bases = {name: np.asarray(value, dtype=float) for name, value in given.items()}
        if not all(name in bases for name in design.variances):
            return bases
        for name in design.sums:
            # A gauge study's total comes later, as unit + gauge, so that it agrees with a gauge's
            # variance that was given rather than summed here.
            if f"var_{name}" not in bases and not (name == "total" and self._has_gauge):
                bases[f"var_{name}"] = combine(design.multipliers(name), bases)
        for term in design.fixable:
            if term.bias in bases:
                bases[term.fixed_variance] = bases.pop(term.bias).var(axis=-1, ddof=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._has_gauge:
                return self._of_gauge_study(bases) | bases  # whatever was given wins
            total = bases["var_total"]
            return bases | {f"{x.name}_of_total": bases[x.variance] / total for x in design.terms}

    def _of_gauge_study(self, bases: Estimates) -> Estimates:
        """The total, ρ, each share of the total or of the gauge, and the `_fixed` bases."""
        design, unit, gauge = self.design, bases["var_unit"], bases["var_gauge"]
        total = unit + gauge
        derived = {"var_total": total, "rho": unit / gauge}
        if design.reproducibility:
            derived["error_of_total"] = bases["var_error"] / total
            derived["reproducibility_of_total"] = bases["var_reproducibility"] / total
        for term in design.reproducibility:
            derived[f"{term.name}_of_gauge"] = bases[term.variance] / gauge
        if design.fixable and all(term.fixed_variance in bases for term in design.fixable):
            with_own_levels = {
                term.fixed_variance if term in design.fixable else term.variance: 1.0
                for term in design.sums["gauge"]
            }
            fixed = bases.get("var_gauge_fixed", combine(with_own_levels, bases))
            derived |= {"var_gauge_fixed": fixed, "rho_fixed": unit / fixed}
        return derived

    def derive(
        self, variances: Mapping[str, ArrayLike], ptr_factor: ArrayLike | None = None
    ) -> Estimates:
        """Every parameter that follows from these estimates or draws."""
        return self.from_bases(self.with_bases(variances), ptr_factor)

    def derive_limits(
        self, limits: Mapping[str, tuple[ArrayLike, ArrayLike]], ptr_factor: ArrayLike | None = None
    ) -> Bounds:
        """The (lower, upper) of every parameter that follows from limits on a stack's bases."""
        ends = {base: np.array(pair, dtype=float).reshape(2, -1) for base, pair in limits.items()}
        return {
            name: (pair[0], pair[1]) if self._rows[name].increasing else (pair[1], pair[0])
            for name, pair in self.from_bases(ends, ptr_factor).items()
        }

    def from_bases(self, bases: Mapping[str, Array], ptr_factor: ArrayLike | None) -> Estimates:
        """Each parameter whose base is among `bases`. PTR needs `Limits.ptr_factor`."""
        values = {}
        with np.errstate(invalid="ignore", divide="ignore"):
            for name, base in self._base_of.items():
                row = self._rows[name]
                if base in bases and not row.needs_limits:
                    values[name] = np.asarray(row.transform(bases[base]))
                elif base in bases and ptr_factor is not None:
                    values[name] = np.asarray(row.transform(bases[base]) * np.asarray(ptr_factor))
        return values


@lru_cache(maxsize=64)
def parameters_of(design: Design, fixed: bool = False) -> Parameters:
    return Parameters(design, fixed)


def from_base(name: str, base: ArrayLike, ptr_factor: ArrayLike | None = None) -> Array:
    """The parameter `name` at a value of its base. NaN where a negative variance has no root."""
    row = describe(name)
    with np.errstate(invalid="ignore", divide="ignore"):
        value = row.transform(np.asarray(base, dtype=float))
        return np.asarray(value * np.asarray(ptr_factor, float) if row.needs_limits else value)
