"""The scenarios of a method comparison, and the Dataset that holds its results."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.core.design.cells import MOST_OPERATORS
from bayesgauge.core.design.terms import (
    CROSSED,
    CROSSED_WITHOUT_REPEATS,
    DESIGN_NAMES,
    NESTED,
    ONE_WAY,
    Design,
)
from bayesgauge.core.errors import InputError, choice, integer
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import checked
from bayesgauge.storage.research import attributes

TESTS = ("unit_variance", "sd_error", "rho")
OPERATOR_TESTS = ("unit_variance", "sd_error", "operator", "interaction")

PlanLike: TypeAlias = str | Sequence[int]
Plans: TypeAlias = PlanLike | Iterable[PlanLike]
Measures: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
"""One scenario's measures by name, each as (dims, values)."""


@dataclass(frozen=True)
class Plan:
    """Groups of (units, readings by each operator). If `nested`, each operator has other units."""

    groups: tuple[tuple[int, int], ...]
    operators: int = 1
    nested: bool = False

    @classmethod
    def parse(cls, plan: PlanLike, design: str = "auto") -> "Plan":
        terms: list[Sequence[int]] = [plan] if not isinstance(plan, str) else []
        for text in plan.split("+") if isinstance(plan, str) else ():
            sizes = re.split("[xX×]", text)
            terms.append(
                [int(n) for n in sizes] if all(n.strip().isdecimal() for n in sizes) else ()
            )
        shapes = {np.shape(term) for term in terms}
        if shapes not in ({(2,)}, {(3,)}) or len({tuple(term)[1:-1] for term in terms}) > 1:
            raise InputError(
                f"{plan!r} is not a plan. Write units x readings, as in 10x3 or (10, 3); units x "
                "operators x trials, as in 10x3x2; or 8x3+2x1 for an unbalanced one."
            )
        counts: dict[int, int] = {}
        for units, *_, size in terms:
            size = integer("A plan's readings per unit", size, at_least=1)
            counts[size] = counts.get(size, 0) + integer("A plan's units", units, at_least=1)
        people = tuple(terms[0])[1] if shapes == {(3,)} else 1
        operators = integer("A plan's operators", people, at_least=1, at_most=MOST_OPERATORS)
        if choice("The design", design, DESIGN_NAMES) != "auto" and (design == "one-way") != (
            operators == 1
        ):
            raise InputError(f"{plan!r} is not a {design} plan. Write 10x3 for one-way, or 10x3x2.")
        groups = tuple((counts[size], size) for size in sorted(counts))
        found = cls(groups, operators, design == "nested")
        if sum(counts.values()) < 2 or found.readings == found.units:
            raise InputError(
                f"The plan {found} needs at least 2 units, and some read more than once."
            )
        return found

    @property
    def design(self) -> Design:
        if self.operators == 1 or self.nested:
            return NESTED if self.nested else ONE_WAY
        return CROSSED if self.groups[-1][1] > 1 else CROSSED_WITHOUT_REPEATS

    @property
    def units(self) -> int:
        return sum(units for units, _ in self.groups) * (self.operators if self.nested else 1)

    @property
    def readings(self) -> int:
        return self.operators * sum(units * size for units, size in self.groups)

    @property
    def replicates(self) -> float:
        return self.readings / self.operators / sum(units for units, _ in self.groups)

    def __str__(self) -> str:
        by = "x" if self.operators == 1 else f"x{self.operators}x"
        return "+".join(f"{units}{by}{size}" for units, size in reversed(self.groups))


@dataclass(frozen=True)
class Scenario:
    plan: Plan
    var_unit: float
    var_error: float
    var_operator: float = 0.0
    var_interaction: float = 0.0

    @property
    def key(self) -> str:
        """What seeds its studies and names it in a checkpoint. Users' numbers hang on this text."""
        variances = f"var_unit={self.var_unit!r}, var_error={self.var_error!r}"
        if self.plan.operators > 1:
            variances += f", {self.plan.operators} {self.plan.design.name}"
            variances += f", {self.var_operator!r}, {self.var_interaction!r}"
        return f"Scenario(plan=Plan(groups={self.plan.groups!r}), {variances})"

    @property
    def components(self) -> dict[str, float]:
        """The variances of the plan's design. Without repeats, the error holds the interaction."""
        found = {name: getattr(self, name) for name in self.plan.design.components}
        if "var_interaction" not in found:
            found["var_error"] += self.var_interaction
        return found

    @property
    def truth(self) -> dict[str, Array]:
        return self.plan.design.derive({"mu": 0.0, **self.components})


class ScenarioGrid:
    """Every combination of the plans and the variances."""

    def __init__(
        self,
        plans: Plans,
        var_unit: ArrayLike,
        var_error: ArrayLike,
        var_operator: ArrayLike = 0.0,
        var_interaction: ArrayLike = 0.0,
        design: str = "auto",
    ) -> None:
        listed: list[object] = (
            list(plans) if np.iterable(plans) and not isinstance(plans, str) else [plans]
        )
        if all(isinstance(x, (int, np.integer)) for x in listed):
            listed = [plans]
        self.plans = list(dict.fromkeys(Plan.parse(cast(PlanLike, x), design) for x in listed))
        given = {
            "var_unit": checked("var_unit", var_unit, at_least=0, below=1e60),
            "var_error": checked("var_error", var_error, above=1e-60, below=1e60),
            "var_operator": checked("var_operator", var_operator, at_least=0, below=1e60),
            "var_interaction": checked("var_interaction", var_interaction, at_least=0, below=1e60),
        }
        if not self.plans or not all(values.size for values in given.values()):
            raise InputError("Give at least one plan, and one value of each variance.")
        self.design = self.plans[0].design
        if any(plan.design != self.design for plan in self.plans):
            raise InputError(
                "These plans have different parameters: some have operators, or repeats, and some "
                "do not. Run each kind alone."
            )
        absent = {"one-way": ("var_operator", "var_interaction"), "nested": ("var_interaction",)}
        for name in absent.get(self.design.name, ()):
            if given[name].any():
                raise InputError(
                    f"A {self.design.name} plan has no {name}. Leave it out, or give a crossed "
                    "plan such as 10x3x2."
                )
        axes = list(given)[: 4 if self.design.has_operators else 2]
        self.variances = {name: list(dict.fromkeys(given[name].ravel().tolist())) for name in axes}
        self.shape = (len(self.plans), *map(len, self.variances.values()))

    def __iter__(self) -> Iterator[Scenario]:
        return itertools.starmap(Scenario, itertools.product(self.plans, *self.variances.values()))

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def dataset(
        self,
        kind: str,
        results: Sequence[Measures],
        coords: Mapping[str, Sequence[str]],
        settings: Mapping[str, object],
    ) -> xr.Dataset:
        variables = {
            name: (
                ("plan", *self.variances, *dims),
                np.reshape([result[name][1] for result in results], (*self.shape, *first.shape)),
            )
            for name, (dims, first) in results[0].items()
        }
        labels = {name: np.array(values, dtype=str) for name, values in coords.items()}
        tests = list(OPERATOR_TESTS if self.design.has_operators else TESTS)
        grid = plan_coordinates(self.plans) | self.variances | labels | {"test": tests}
        return xr.Dataset(variables, grid, attributes(kind, settings))


def plan_coordinates(plans: Sequence[Plan]) -> dict[str, object]:
    sizes = ("units", "replicates", "operators")
    along = {name: ("plan", [getattr(plan, name) for plan in plans]) for name in sizes}
    return {"plan": list(map(str, plans)), **along}
