"""The one table of the parameters that are reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.numerics import Array

BASES = ("mu", "var_unit", "var_error", "var_total", "rho")
"""Every parameter is a monotone function of one of these, so limits and quantiles carry over."""


@dataclass(frozen=True)
class Parameter:
    """One reported quantity.

    Attributes:
        label: Its name in tables and plots.
        base: The member of `BASES` that it is a function of.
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
    "pct_rr": Parameter("%R&R", "rho", lambda rho: 100 / np.sqrt(1 + rho), 0, False),
    "pct_contribution": Parameter("%Contribution", "rho", lambda rho: 100 / (1 + rho), 0, False),
    "ptr": Parameter("PTR", "var_error", np.sqrt, 0, needs_limits=True),
    "pct_tolerance": Parameter(
        "%Tolerance", "var_error", lambda v: 100 * np.sqrt(v), 0, needs_limits=True
    ),
}

OF_LIMITS = tuple(name for name, row in PARAMETERS.items() if row.needs_limits)
HEADLINE = ("var_unit", "var_error", "var_total", "rho", "pct_rr", "snr", "icc", "ptr")
"""The rows of the headline table."""


def parameter_names(with_limits: bool) -> list[str]:
    return [name for name, row in PARAMETERS.items() if with_limits or not row.needs_limits]


def from_base(name: str, base: ArrayLike, ptr_factor: ArrayLike | None = None) -> Array:
    """The parameter `name` at a value of its base. NaN where a negative variance has no root."""
    row = PARAMETERS[name]
    with np.errstate(invalid="ignore", divide="ignore"):
        value = row.transform(np.asarray(base, dtype=float))
    return np.asarray(value * np.asarray(ptr_factor, dtype=float) if row.needs_limits else value)


def derive(bases: Mapping[str, Array], ptr_factor: ArrayLike | None = None) -> dict[str, Array]:
    """Every parameter that follows from estimates or draws of the bases."""
    return {
        name: from_base(name, bases[PARAMETERS[name].base], ptr_factor)
        for name in parameter_names(ptr_factor is not None)
        if PARAMETERS[name].base in bases
    }


def derive_limits(
    limits: Mapping[str, tuple[ArrayLike, ArrayLike]], ptr_factor: ArrayLike | None = None
) -> dict[str, tuple[Array, Array]]:
    """Every parameter's (lower, upper) that follows from limits on the bases."""
    derived = {}
    for name in parameter_names(ptr_factor is not None):
        row = PARAMETERS[name]
        if row.base in limits:
            low, high = (from_base(name, end, ptr_factor) for end in limits[row.base])
            derived[name] = (low, high) if row.increasing else (high, low)
    return derived
