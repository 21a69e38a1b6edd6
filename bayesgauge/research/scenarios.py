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
    Design,
)
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.factors import PlannedFactors, formula_of
from bayesgauge.research.plans import Plan, PlanLike, Plans, plan_coordinates
from bayesgauge.research.variances import true_variances
from bayesgauge.storage.research import attributes

Measures: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
"""One scenario's measures by name, each as (dims, values)."""

_MOST_SCENARIOS = 100_000
_MOST_VARIANCE_DIMENSIONS = 29  # netCDF allows 32, of which the plan and the measure take 3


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
        arguments: Mapping[str, ArrayLike | None],
        by_term: Mapping[str, ArrayLike] | None = None,
        design: str = "auto",
        factors: PlannedFactors | None = None,
    ) -> "ScenarioGrid":
        """From the arguments of `simulate`. Those for the variances are as in `true_variances`."""
        several = np.iterable(plans) and not isinstance(plans, str)
        listed: list[object] = list(cast(Iterable[object], plans)) if several else [plans]
        if all(isinstance(size, (int, np.integer)) for size in listed):  # one plan, as a tuple
            listed = [plans]
        parsed = [
            Plan.of_factors(plan, factors) if factors else Plan.parse(plan, design)
            for plan in cast(list[PlanLike], listed)
        ]
        shared = parsed[0].design
        if any(plan.design != shared for plan in parsed):
            raise InputError(
                "These plans have different parameters: some have operators, or repeats, and some "
                "do not. Run each kind alone."
            )
        if design not in ("auto", shared.name):
            raise InputError(
                f"These factors make the design {shared.name}, and not {design!r}. Leave design "
                "out; A/B says that B is nested in A."
            )
        grid = cls(list(dict.fromkeys(parsed)), true_variances(shared, arguments, by_term))
        if factors and (scenarios := math.prod(grid.shape)) > _MOST_SCENARIOS:
            raise InputError(
                f"Every combination of the plans and the variances makes {scenarios:,} scenarios, "
                f"and the most is {_MOST_SCENARIOS:,}. Vary fewer of the variances at once."
            )
        return grid

    @property
    def design(self) -> Design:
        return self.plans[0].design

    @property
    def record_of_factors(self) -> dict[str, object]:
        """What a Dataset says of the design, if the user named its factors."""
        if not (named := self.plans[0].named):
            return {}
        return {
            "design": self.design.name,
            "factors": list(named),
            "terms": formula_of(self.design, named),
            "fixed": [term.name for term in self.design.fixable],
            "variances": list(self.variances),
        }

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
        axes: dict[str, Sequence[float]] = dict(self.variances)
        constant: dict[str, float] = {}
        if len(axes) > _MOST_VARIANCE_DIMENSIONS:
            constant = {name: values[0] for name, values in axes.items() if len(values) == 1}
            axes = {name: values for name, values in axes.items() if name not in constant}
        shape = (len(self.plans), *map(len, axes.values()))
        variables = {}
        for name, (dims, of_first) in results[0].items():
            by_scenario = [measures[name][1] for measures in results]
            values = np.reshape(by_scenario, (*shape, *of_first.shape))
            variables[name] = ("plan", *axes, *dims), values
        labels = {name: np.array(values, dtype=str) for name, values in coords.items()}
        all_coords = {
            **plan_coordinates(self.plans),
            **axes,
            **constant,
            **labels,
            "test": self.tests,
        }
        return xr.Dataset(variables, all_coords, attributes(kind, settings))
