"""The scenarios of a method comparison, and the Dataset that holds its results."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.core.design.parameters import Estimates, parameters_of
from bayesgauge.core.design.terms import (
    INTERACTION,
    OPERATOR,
    Design,
)
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked
from bayesgauge.research.plans import Plan, PlanLike, Plans, plan_coordinates
from bayesgauge.storage.research import attributes

Measures: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
"""One scenario's measures by name, each as (dims, values)."""


_LARGEST_VARIANCE, _LEAST_ERROR = 1e60, 1e-60  # so that fourth powers stay within a float's range


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan, and the true variance of each term by name. The true mean is 0."""

    plan: Plan
    variances: Mapping[str, float]

    @property
    def var_unit(self) -> float:
        return self.variances["var_unit"]

    @property
    def var_error(self) -> float:
        return self.variances["var_error"]

    @property
    def key(self) -> str:
        """What seeds its studies and names it in a checkpoint. Users' numbers hang on this text."""
        plan, named = self.plan, ("var_unit", "var_error")
        parts = [f"{name}={self.variances[name]!r}" for name in named if name in self.variances]
        parts += [f"{count} {plan.design.name}" for count in plan.further]
        parts += [repr(value) for name, value in self.variances.items() if name not in named]
        return f"Scenario(plan=Plan(groups={plan.groups!r}), {', '.join(parts)})"

    @property
    def components(self) -> dict[str, float]:
        """The variances as the design tells them apart: the error's holds any term `in_error`."""
        design = self.plan.design
        components = {name: self.variances[name] for name in design.variances}
        components["var_error"] += sum(self.variances[term.variance] for term in design.in_error)
        return components

    @property
    def truth(self) -> Estimates:
        return parameters_of(self.plan.design).derive({"mu": 0.0, **self.components})


@dataclass(frozen=True)
class ScenarioGrid:
    """Every combination of some plans, which share a design, and of values of each variance."""

    plans: Sequence[Plan]
    variances: Mapping[str, Sequence[float]]

    @classmethod
    def checked(
        cls,
        plans: Plans,
        var_unit: ArrayLike,
        var_error: ArrayLike,
        var_operator: ArrayLike = 0.0,
        var_interaction: ArrayLike = 0.0,
        design: str = "auto",
    ) -> "ScenarioGrid":
        """From the arguments of `simulate`."""
        several = np.iterable(plans) and not isinstance(plans, str)
        listed: list[object] = list(cast(Iterable[object], plans)) if several else [plans]
        if all(isinstance(size, (int, np.integer)) for size in listed):  # one plan, as a tuple
            listed = [plans]
        parsed = list(dict.fromkeys(Plan.parse(cast(PlanLike, plan), design) for plan in listed))
        bounds = {"at_least": 0.0, "below": _LARGEST_VARIANCE}
        given = {
            "var_unit": checked("var_unit", var_unit, **bounds),
            "var_error": checked(
                "var_error", var_error, above=_LEAST_ERROR, below=_LARGEST_VARIANCE
            ),
            "var_operator": checked("var_operator", var_operator, **bounds),
            "var_interaction": checked("var_interaction", var_interaction, **bounds),
        }
        if not parsed or not all(values.size for values in given.values()):
            raise InputError("Give at least one plan, and one value of each variance.")
        shared = parsed[0].design
        if any(plan.design != shared for plan in parsed):
            raise InputError(
                "These plans have different parameters: some have operators, or repeats, and some "
                "do not. Run each kind alone."
            )
        for term in (OPERATOR, INTERACTION):
            if given[term.variance].any() and not shared.is_subject_to(term):
                raise InputError(
                    f"A {shared.name} plan has no {term.variance}. Leave it out, or give a crossed "
                    "plan such as 10x3x2."
                )
        # Results with operators all have the same dimensions, be the plans crossed or nested.
        axes = list(given) if OPERATOR in shared.terms else ["var_unit", "var_error"]
        return cls(parsed, {x: list(dict.fromkeys(given[x].ravel().tolist())) for x in axes})

    @property
    def design(self) -> Design:
        return self.plans[0].design

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.plans), *map(len, self.variances.values())

    @property
    def tests(self) -> list[str]:
        """Each variance but the error's has an F test. Without further terms, ρ has a test too."""
        names = [name.removeprefix("var_") for name in self.variances]
        further = [name for name in names if name not in ("unit", "error")]
        if "unit" not in names:
            return ["sd_error", *further]
        return ["unit_variance", "sd_error", *(further or ["rho"])]

    def __iter__(self) -> Iterator[Scenario]:
        for plan, values in itertools.product(
            self.plans, itertools.product(*self.variances.values())
        ):
            yield Scenario(plan, dict(zip(self.variances, values, strict=True)))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def dataset(
        self,
        kind: str,
        results: Sequence[Measures],
        coords: Mapping[str, Sequence[str]],
        settings: Mapping[str, object],
    ) -> xr.Dataset:
        """`results` has the measures of each scenario, in the order of this grid."""
        variables = {}
        for name, (dims, of_first) in results[0].items():
            by_scenario = [measures[name][1] for measures in results]
            values = np.reshape(by_scenario, (*self.shape, *of_first.shape))
            variables[name] = ("plan", *self.variances, *dims), values
        labels = {name: np.array(values, dtype=str) for name, values in coords.items()}
        all_coords = {
            **plan_coordinates(self.plans),
            **self.variances,
            **labels,
            "test": self.tests,
        }
        return xr.Dataset(variables, all_coords, attributes(kind, settings))
