"""A design as data: its variance components, and the parameters that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core.design.parameters import BASES, PARAMETERS, from_bases
from bayesgauge.core.numerics.arrays import Array

Bounds: TypeAlias = dict[str, tuple[Array, Array]]
_WITH_OPERATORS = (
    *("var_reproducibility", "error_of_total", "reproducibility_of_total"),
    *("var_gauge_fixed", "rho_fixed"),
)


@dataclass(frozen=True)
class Design:
    """Each of the `sources` of variation has a variance, and all but the units' are the gauge's.

    They run from the bottom of the ANOVA table up: a source's expected mean square holds its own
    variance and some of those before it. With `fixed`, the gauge has the study's own operators.
    """

    name: str
    sources: tuple[str, ...]
    fixed: bool = False

    @property
    def components(self) -> list[str]:
        return [f"var_{source}" for source in self.sources]

    @property
    def gauge(self) -> list[str]:
        return [name for name in self.components if name != "var_unit"]

    @property
    def has_operators(self) -> bool:
        return "operator" in self.sources

    def parameters(self, with_limits: bool) -> list[str]:
        return list(_bases_of(self, with_limits))

    def base(self, parameter: str) -> str:
        base = PARAMETERS[parameter].base
        if not self.has_operators:
            return "var_error" if base == "var_gauge" else base
        return f"{base}_fixed" if self.fixed and base in ("var_gauge", "rho") else base

    def with_bases(self, components: Mapping[str, ArrayLike]) -> dict[str, Array]:
        """Add the sums and ratios of the components, unless they are given.

        Those for the study's own operators need `var_operator_fixed`, or each `operator_bias`.
        """
        values = {name: np.asarray(value, dtype=float) for name, value in components.items()}
        if not set(self.components) <= set(values):
            return values
        unit, gauge = values["var_unit"], values["var_error"]
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.has_operators:
                within_operator = gauge + values.get("var_interaction", 0)
                between = values["var_operator"] + values.get("var_interaction", 0)
                between = values.setdefault("var_reproducibility", between)
                gauge = values.setdefault("var_gauge", within_operator + values["var_operator"])
                values["error_of_total"] = values["var_error"] / (unit + gauge)
                values["reproducibility_of_total"] = between / (unit + gauge)
                for source in {"operator", "interaction"}.intersection(self.sources):
                    values[f"{source}_of_gauge"] = values[f"var_{source}"] / gauge
                if "operator_bias" in values:
                    values["var_operator_fixed"] = values.pop("operator_bias").var(axis=-1, ddof=1)
                if "var_operator_fixed" in values:
                    these = within_operator + values["var_operator_fixed"]
                    values["rho_fixed"] = unit / values.setdefault("var_gauge_fixed", these)
            values.setdefault("var_total", unit + gauge)
            values.setdefault("rho", unit / gauge)
        return values

    def derive(
        self, components: Mapping[str, ArrayLike], ptr_factor: ArrayLike | None = None
    ) -> dict[str, Array]:
        """Every parameter that follows from estimates or draws."""
        bases = self.with_bases(components)
        return from_bases(_bases_of(self, ptr_factor is not None), bases, ptr_factor)

    def derive_limits(
        self, limits: Mapping[str, tuple[ArrayLike, ArrayLike]], ptr_factor: ArrayLike | None = None
    ) -> Bounds:
        """Every parameter's (lower, upper) that follows from limits on the bases of a stack."""
        ends = {base: np.array(pair, dtype=float).reshape(2, -1) for base, pair in limits.items()}
        found = from_bases(_bases_of(self, ptr_factor is not None), ends, ptr_factor)
        return {
            k: (x[0], x[1]) if PARAMETERS[k].increasing else (x[1], x[0]) for k, x in found.items()
        }


@cache
def _bases_of(design: Design, with_limits: bool) -> dict[str, str]:
    """Each of the design's parameters, and its base."""
    known = {*BASES, "var_gauge", *design.components}
    known |= set(_WITH_OPERATORS if design.has_operators else ())
    return {
        name: design.base(name)
        for name, row in PARAMETERS.items()
        if row.base in known and (with_limits or not row.needs_limits)
    }


ONE_WAY = Design("one-way", ("error", "unit"))
CROSSED = Design("crossed", ("error", "interaction", "operator", "unit"))
CROSSED_WITHOUT_REPEATS = Design("crossed", ("error", "operator", "unit"))
NESTED = Design("nested", ("error", "unit", "operator"))
DESIGN_NAMES = ("auto", "one-way", "crossed", "nested")
