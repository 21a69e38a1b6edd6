"""The one table of the parameters that are reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics.arrays import Array

BASES = ("mu", "var_unit", "var_error", "var_total", "rho")
"""Those of a one-way study. Each parameter is monotone in one base, so that limits carry over."""


@dataclass(frozen=True)
class Parameter:
    """One reported quantity.

    Attributes:
        label: Its name in tables and plots.
        base: What it is a function of: see `Design.with_bases`.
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

ONE_WAY_PARAMETERS = [name for name, row in PARAMETERS.items() if row.base in BASES]
"""Those that research compares, each once."""

HEADLINE = ("var_unit", "var_error", "var_total", "rho", "pct_rr", "snr", "icc", "ptr")
HEADLINE_WITH_OPERATORS = (
    *("var_unit", "var_operator", "var_interaction", "var_error", "var_gauge", "var_total"),
    *("rho", "pct_rr", "pct_rr_fixed", "snr", "icc", "ptr", "ptr_fixed"),
)


def from_base(name: str, base: ArrayLike, ptr_factor: ArrayLike | None = None) -> Array:
    """The parameter `name` at a value of its base. NaN where a negative variance has no root."""
    return from_bases({name: "base"}, {"base": np.asarray(base, dtype=float)}, ptr_factor)[name]


def from_bases(
    base_of: Mapping[str, str], bases: Mapping[str, Array], ptr_factor: ArrayLike | None
) -> dict[str, Array]:
    """`from_base` for each parameter in `base_of` whose base is among `bases`."""
    found, factor = {}, np.asarray(ptr_factor, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        for name, base in base_of.items():
            if base in bases:
                value = PARAMETERS[name].transform(bases[base])
                found[name] = np.asarray(value * factor if PARAMETERS[name].needs_limits else value)
    return found
