"""The parameters that are reported, and the rules that judge a gauge by them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.errors import InputError, number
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


def with_bases(components: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Add var_total and rho to var_unit and var_error, unless they are given."""
    values = {name: np.asarray(value, dtype=float) for name, value in components.items()}
    if "var_unit" in values and "var_error" in values:
        with np.errstate(invalid="ignore", divide="ignore"):
            values.setdefault("var_total", values["var_unit"] + values["var_error"])
            values.setdefault("rho", values["var_unit"] / values["var_error"])
    return values


def derive(
    components: Mapping[str, ArrayLike], ptr_factor: ArrayLike | None = None
) -> dict[str, Array]:
    """Every parameter that follows from the given estimates or draws."""
    bases = with_bases(components)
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


def headline_method(name: str, balanced: bool) -> str:
    """The classical interval that heads the table: exact where one exists, else MLS."""
    base = PARAMETERS[name].base
    return "exact" if base in ("var_error", "rho") or (base == "mu" and balanced) else "mls"


def distinct_categories(snr: ArrayLike) -> Array:
    """AIAG's ndc. The manual's 1.41 stands for √2, because that is what people check against."""
    return np.asarray(np.maximum(1, np.floor(1.41 * np.asarray(snr, dtype=float))))


PROBABLE_ERROR = 0.6745
"""Half of all errors are smaller than this many σ_ε."""

CLASSES = ("acceptable", "marginal", "unacceptable")


@dataclass(frozen=True)
class Rule:
    """A published way to class a gauge by one parameter.

    Attributes:
        label: Its name in the output.
        cuts: The values of the parameter between one class and the next, best class first.
        to_base: The inverse of the parameter's transform.
        classes: The names of the classes, best first.
    """

    label: str
    cuts: tuple[float, ...]
    to_base: Callable[[Array], Array]
    classes: tuple[str, ...] = CLASSES


RULES: dict[str, Rule] = {
    "pct_rr": Rule("AIAG %R&R", (10, 30), lambda pct: (100 / pct) ** 2 - 1),
    "ptr": Rule("PTR", (0.1, 0.3), np.square),
    "discrimination": Rule("Discrimination ratio", (5, 2), lambda ratio: ratio**2 / 2),
    "snr": Rule("SNR (Steiner and MacKay)", (3, 2), np.square),
    "icc": Rule(
        "ICC (Wheeler)",
        (0.8, 0.5, 0.2),
        lambda icc: icc / (1 - icc),
        ("first class", "second class", "third class", "fourth class"),
    ),
}
"""Each rule, under the name of the parameter that it judges."""


@dataclass(frozen=True)
class Limits:
    """Specification limits: both, one, or only the width between them."""

    lsl: float | None = None
    usl: float | None = None
    tolerance: float | None = None
    kappa: float = 6.0

    def __post_init__(self) -> None:
        for name, above in (("lsl", None), ("usl", None), ("tolerance", 0), ("kappa", 0)):
            value = getattr(self, name)
            if value is not None or name == "kappa":
                object.__setattr__(self, name, number(name, value, above=above))
        if self.lsl is None or self.usl is None:
            if self.tolerance is not None and (self.lsl, self.usl) != (None, None):
                raise InputError("Give a tolerance or limits, not a tolerance and one limit.")
            return
        if self.lsl >= self.usl:
            raise InputError(
                f"The limits are the wrong way round or equal: lsl ({self.lsl:g}) must be below "
                f"usl ({self.usl:g}). Swap or correct them."
            )
        width = self.usl - self.lsl
        if self.tolerance is not None and abs(self.tolerance - width) > 1e-6 * width:
            raise InputError(
                f"tolerance ({self.tolerance:g}) is not usl − lsl ({width:g}). Give only one."
            )

    @property
    def given(self) -> bool:
        return (self.lsl, self.usl, self.tolerance) != (None, None, None)

    def ptr_factor(self, mean: float) -> float | None:
        """PTR ÷ σ_ε. None without limits, and NaN if the mean is beyond a lone limit."""
        if self.lsl is not None and self.usl is not None:
            return self.kappa / (self.usl - self.lsl)
        if self.tolerance is not None:
            return self.kappa / self.tolerance
        if self.lsl is not None:
            room = mean - self.lsl
        elif self.usl is not None:
            room = self.usl - mean
        else:
            return None
        return self.kappa / 2 / room if room > 0 else np.nan
