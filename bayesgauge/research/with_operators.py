"""Simulated studies with operators. With each comes the true variance of its operators' biases."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bayesgauge.core.data.study import Study
from bayesgauge.core.design.cells import Cells
from bayesgauge.core.design.mean_squares import combine, mean_squares
from bayesgauge.core.design.squares import MeanSquares, balanced_squares, empty_cells, squares_of
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.research.noise import Noise, sample
from bayesgauge.research.scenarios import Plan, Scenario


def full_cells(plan: Plan) -> Cells:
    units = sum(count for count, _ in plan.groups)
    return empty_cells(plan.design, units, plan.operators, plan.groups[-1][1])


def draw_squares(
    scenario: Scenario, rng: np.random.Generator, size: int
) -> tuple[MeanSquares, Array]:
    """Balanced normal studies. Given their biases, the operators' mean square is noncentral."""
    like = full_cells(scenario.plan)
    table = mean_squares(like)
    theta = {source: combine(row.expectation, scenario.components) for source, row in table.items()}
    ss = {source: theta[source] * rng.chisquare(row.df, size) for source, row in table.items()}
    row = table["operator"]
    biases, noise = scenario.var_operator * rng.chisquare(row.df, size), theta[row.below or ""]
    centrality = row.expectation["var_operator"] * biases / noise
    ss["operator"] = noise * rng.noncentral_chisquare(row.df, centrality)
    of_mean = theta["unit"] / like.readings + scenario.var_operator / like.operators
    return balanced_squares(like, ss, np.sqrt(of_mean) * rng.standard_normal(size)), biases / row.df


def draw_readings(
    scenario: Scenario, noise: Noise, rng: np.random.Generator, size: int
) -> tuple[Array, Array]:
    """With the axes (study, unit, operator, trial), and no gaps yet."""
    plan = scenario.plan
    p, o, r = sum(count for count, _ in plan.groups), plan.operators, plan.groups[-1][1]

    def effects(variance: float, *shape: int) -> Array:
        return np.asarray(np.sqrt(variance) * sample(noise.effects, rng, (size, *shape)))

    biases = effects(scenario.var_operator, 1, o)
    cells = effects(scenario.var_unit, p, o if plan.nested else 1) + biases
    cells += effects(scenario.var_interaction, p, o)
    y = cells[..., None] + np.sqrt(scenario.var_error) * noise.draw_errors(rng, (size, p, o, r))
    return noise.rounded(y, rng), biases[:, 0].var(axis=-1, ddof=1)


def squares_of_readings(plan: Plan, values: Array) -> MeanSquares:
    def total(deviations: Array) -> Array:
        return np.asarray(np.square(deviations).mean(axis=(1, 2, 3)) * values[0].size)

    from_first = values - values[..., :1]  # so that readings which tie give an exact 0
    within = total(from_first - from_first.mean(axis=3, keepdims=True))
    cells = values.mean(axis=3, keepdims=True)
    units, operators, mean = (cells.mean(axis, keepdims=True) for axis in (2, 1, (1, 2)))
    left = total(cells - units - operators + mean)
    ss = {"operator": total(operators - mean), "interaction": left}
    ss["unit"] = total(cells - operators if plan.nested else units - mean)
    ss["error"] = within if values.shape[3] > 1 else left
    return replace(balanced_squares(full_cells(plan), ss, mean.ravel()), values=values)


def with_gaps(plan: Plan, values: Array, missing: float, rng: np.random.Generator) -> MeanSquares:
    """One study as a stack. Gaps that would leave another design, or none, are drawn again."""
    counts, sizes = np.array(plan.groups).T
    unplanned = np.arange(values.shape[-1]) >= np.repeat(sizes, counts)[:, None, None]
    for _ in range(1000):
        kept = np.where(unplanned | (rng.random(values.shape) < missing), np.nan, values)
        with suppress(InputError):
            cells = Study.from_array(kept, design=plan.design.name).require_data().cells
            if cells and (cells.design, cells.operators) == (plan.design, plan.operators):
                return replace(squares_of(cells), values=kept[None])
    raise InputError(
        f"With so many readings missing, the plan {plan} seldom gives a study. Lower missing."
    )
