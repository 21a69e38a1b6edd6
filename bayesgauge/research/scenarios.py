"""The scenarios of a method comparison, and the Dataset that holds its results."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.core.design.grid import MOST_OPERATORS
from bayesgauge.core.design.parameters import Estimates, parameters_of
from bayesgauge.core.design.skeleton import Skeleton
from bayesgauge.core.design.terms import (
    DESIGN_NAMES,
    ERROR,
    INTERACTION,
    OPERATOR,
    Design,
    Term,
    usual_design,
)
from bayesgauge.core.errors import InputError, choice, integer
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked
from bayesgauge.storage.research import attributes

PlanLike: TypeAlias = str | Sequence[int]
Plans: TypeAlias = PlanLike | Iterable[PlanLike]
Measures: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
"""One scenario's measures by name, each as (dims, values)."""


_LARGEST_VARIANCE, _LEAST_ERROR = 1e60, 1e-60  # so that fourth powers stay within a float's range


@dataclass(frozen=True)
class Plan:
    """The sizes of a study to be. A nested factor's levels are counted within each parent.

    Attributes:
        groups: Pairs of (levels of the design's first factor, readings in each of their cells),
            with the fewest readings first. A balanced plan has one.
        further: The levels of each further factor, in the design's order.
    """

    design: Design
    groups: tuple[tuple[int, int], ...]
    further: tuple[int, ...] = ()

    @classmethod
    def usual(
        cls, groups: tuple[tuple[int, int], ...], operators: int = 1, nested: bool = False
    ) -> "Plan":
        """A plan of units, and of any operators."""
        repeats = groups[-1][1] > 1
        design = usual_design(operators=operators, shared_units=not nested, repeats=repeats)
        return cls(design, groups, (operators,)[: len(design.factors) - 1])

    @classmethod
    def parse(cls, written: PlanLike, design: str = "auto") -> "Plan":
        """From "10x3", "10x3x2", "8x3+2x1" or a tuple such as (10, 3)."""
        groups = _split(written) if isinstance(written, str) else [written]
        shapes = {np.shape(group) for group in groups}
        if shapes not in ({(2,)}, {(3,)}) or len({tuple(group)[1:-1] for group in groups}) > 1:
            raise InputError(
                f"{written!r} is not a plan. Write units x readings, as in 10x3 or (10, 3); units "
                "x operators x trials, as in 10x3x2; or 8x3+2x1 for an unbalanced one."
            )
        units_by_size: dict[int, int] = defaultdict(int)
        for units, *_, size in groups:
            size = integer("A plan's readings per unit", size, at_least=1)
            units_by_size[size] += integer("A plan's units", units, at_least=1)
        people = tuple(groups[0])[1] if shapes == {(3,)} else 1
        operators = integer("A plan's operators", people, at_least=1, at_most=MOST_OPERATORS)
        merged = tuple((units_by_size[size], size) for size in sorted(units_by_size))
        plan = cls.usual(merged, operators, nested=design == "nested")
        if choice("The design", design, DESIGN_NAMES) not in ("auto", plan.design.name):
            raise InputError(
                f"{written!r} is not a {design} plan. Write 10x3 for one-way, or 10x3x2."
            )
        if plan.counts["unit"] < 2 or plan.readings == plan.units:
            raise InputError(
                f"The plan {plan} needs at least 2 units, and some read more than once."
            )
        return plan

    @property
    def counts(self) -> dict[str, int]:
        """The levels of each factor. These are the axes of its readings, before that of trials."""
        first = sum(count for count, _ in self.groups)
        return dict(zip(self.design.factors, (first, *self.further), strict=True))

    def levels(self, term: Term) -> int:
        if term == ERROR:
            return self.readings
        return math.prod(self.counts[factor] for factor in term.factors)

    @property
    def units(self) -> int:
        return self.levels(self.design.term_of(self.design.factors[0]))

    @property
    def operators(self) -> int:
        return self.counts.get("operator", 1)

    @property
    def readings(self) -> int:
        return math.prod(self.further) * sum(count * size for count, size in self.groups)

    @property
    def most_trials(self) -> int:
        return self.groups[-1][1]

    @property
    def replicates(self) -> float:
        """The mean number of readings in a cell."""
        return self.readings / math.prod(self.counts.values())

    @property
    def skeleton(self) -> Skeleton:
        """That of a balanced plan."""
        levels = {term.name: self.levels(term) for term in self.design.terms}
        return Skeleton.of_balanced(self.design, levels, self.most_trials)

    def __str__(self) -> str:
        groups = ((count, *self.further, size) for count, size in reversed(self.groups))
        return "+".join("x".join(map(str, sizes)) for sizes in groups)


def _split(written: str) -> list[Sequence[int]]:
    """The sizes of each group. One that is not all whole numbers has none."""
    groups = [re.split("[xX×]", group) for group in written.split("+")]
    return [
        [int(size) for size in sizes] if all(size.strip().isdecimal() for size in sizes) else []
        for sizes in groups
    ]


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


def plan_coordinates(plans: Sequence[Plan]) -> dict[str, object]:
    sizes = ("units", "replicates", "operators")
    along = {name: ("plan", [getattr(plan, name) for plan in plans]) for name in sizes}
    return {"plan": list(map(str, plans)), **along}
