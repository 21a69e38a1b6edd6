"""The scenarios of a method comparison, and the Dataset that holds its results."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.core.arrays import checked
from bayesgauge.core.design import ONE_WAY
from bayesgauge.core.errors import InputError, integer
from bayesgauge.core.numerics import Array
from bayesgauge.storage.research import attributes

TESTS = ("unit_variance", "sd_error", "rho")

PlanLike: TypeAlias = str | Sequence[int]
Plans: TypeAlias = PlanLike | Iterable[PlanLike]
Measures: TypeAlias = dict[str, tuple[tuple[str, ...], Array]]
"""One scenario's measures by name, each as (dims, values)."""


@dataclass(frozen=True)
class Plan:
    """Groups of (units, readings each), such as 8x3+2x1."""

    groups: tuple[tuple[int, int], ...]

    @classmethod
    def parse(cls, plan: PlanLike) -> "Plan":
        pairs: list[Sequence[int]]
        if isinstance(plan, str):
            parts = [re.fullmatch(r"\s*(\d+)\s*[xX×]\s*(\d+)\s*", part) for part in plan.split("+")]
            pairs = [(int(part[1]), int(part[2])) if part else () for part in parts]
        else:
            pairs = [plan]
        if any(np.shape(pair) != (2,) for pair in pairs):
            raise InputError(
                f"{plan!r} is not a plan. Write units x readings, as in 10x3 or (10, 3), or "
                "8x3+2x1 for an unbalanced one."
            )
        counts: dict[int, int] = {}
        for units, size in map(tuple, pairs):
            size = integer("A plan's readings per unit", size, at_least=1)
            counts[size] = counts.get(size, 0) + integer("A plan's units", units, at_least=1)
        found = cls(tuple((counts[size], size) for size in sorted(counts)))
        if found.units < 2 or found.readings == found.units:
            raise InputError(
                f"The plan {found} needs at least 2 units, and some read more than once."
            )
        return found

    @property
    def units(self) -> int:
        return sum(units for units, _ in self.groups)

    @property
    def readings(self) -> int:
        return sum(units * size for units, size in self.groups)

    def __str__(self) -> str:
        return "+".join(f"{units}x{size}" for units, size in reversed(self.groups))


@dataclass(frozen=True)
class Scenario:
    plan: Plan
    var_unit: float
    var_error: float

    @property
    def key(self) -> str:
        """What seeds its studies and names it in a checkpoint. Users' numbers hang on this text."""
        variances = f"var_unit={self.var_unit!r}, var_error={self.var_error!r}"
        return f"Scenario(plan=Plan(groups={self.plan.groups!r}), {variances})"

    @property
    def truth(self) -> dict[str, Array]:
        return ONE_WAY.derive({"mu": 0.0, "var_unit": self.var_unit, "var_error": self.var_error})


class ScenarioGrid:
    """Every combination of the plans and the two variances."""

    def __init__(self, plans: Plans, var_unit: ArrayLike, var_error: ArrayLike) -> None:
        listed: list[object] = (
            list(plans) if np.iterable(plans) and not isinstance(plans, str) else [plans]
        )
        if all(isinstance(x, (int, np.integer)) for x in listed):
            listed = [plans]
        self.plans = list(dict.fromkeys(Plan.parse(cast(PlanLike, plan)) for plan in listed))
        units = checked("var_unit", var_unit, at_least=0, below=1e60).ravel().tolist()
        errors = checked("var_error", var_error, above=1e-60, below=1e60).ravel().tolist()
        self.var_unit, self.var_error = list(dict.fromkeys(units)), list(dict.fromkeys(errors))
        self.shape = (len(self.plans), len(self.var_unit), len(self.var_error))
        if not all(self.shape):
            raise InputError("Give at least one plan, one var_unit and one var_error.")

    def __iter__(self) -> Iterator[Scenario]:
        return itertools.starmap(
            Scenario, itertools.product(self.plans, self.var_unit, self.var_error)
        )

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
                ("plan", "var_unit", "var_error", *dims),
                np.reshape([result[name][1] for result in results], (*self.shape, *first.shape)),
            )
            for name, (dims, first) in results[0].items()
        }
        grid = {
            "plan": list(map(str, self.plans)),
            "var_unit": self.var_unit,
            "var_error": self.var_error,
            "units": ("plan", [plan.units for plan in self.plans]),
            "replicates": ("plan", [plan.readings / plan.units for plan in self.plans]),
        }
        labels = {name: np.array(values, dtype=str) for name, values in coords.items()}
        return xr.Dataset(
            variables, grid | labels | {"test": list(TESTS)}, attributes(kind, settings)
        )
