"""`worksheet`: the run sheet of a planned study."""

import numpy as np
import pandas as pd

from bayesgauge.core.errors import InputError, integer
from bayesgauge.research.plans import Plan, PlanLike

_COLUMNS = {"unit": "Part", "operator": "Operator"}
_MOST_RUNS = 1_000_000


def worksheet(
    plan: PlanLike, *, design: str = "auto", random_seed: int | None = None
) -> pd.DataFrame:
    """A row for each reading to take, in random order. Once filled in, it reads back as it is.

    The trials are rounds. In each the operators take turns, in a new random order, and each
    measures the parts in a new random order.

    Args:
        plan: "10x3x3" for parts by operators by trials, or "10x3" without operators.
        design: "nested" gives each operator that many other parts.
        random_seed: By default the order is new each time.

    >>> sheet = worksheet("10x3x2")
    >>> len(sheet), list(sheet)
    (60, ['Order', 'Operator', 'Part', 'Trial', 'Reading'])
    """
    planned = Plan.parse(plan, design)
    if planned.readings > _MOST_RUNS:
        raise InputError(
            f"The plan {planned} has over {_MOST_RUNS:,} readings. Give a smaller one."
        )
    seed = None if random_seed is None else integer("The seed", random_seed, at_least=0)
    runs = _random_order(planned, np.random.default_rng(seed))
    sheet = pd.DataFrame(runs, columns=["Operator", "Part", "Trial"]).assign(Reading=np.nan)
    sheet.insert(0, "Order", np.arange(1, len(runs) + 1))
    factors = [_COLUMNS[factor] for factor in reversed(planned.design.factors)]
    return sheet[["Order", *factors, "Trial", "Reading"]]


def _random_order(plan: Plan, rng: np.random.Generator) -> list[tuple[str, int, int]]:
    """Return the operator, the part and the trial of each reading, in the order to take them."""
    counts, sizes = np.array(plan.groups[::-1]).T
    trials_of_part = np.repeat(sizes, counts)
    runs = []
    for trial in range(1, sizes.max() + 1):
        for operator in rng.permutation(plan.operators):
            first_part = 1 + (operator * trials_of_part.size if plan.design.above_units else 0)
            parts = first_part + rng.permutation(np.flatnonzero(trials_of_part >= trial))
            runs += [(_letters(operator), part, trial) for part in parts.tolist()]
    return runs


def _letters(index: int) -> str:
    """A to Z, and then AA, as a spreadsheet names its columns."""
    rounds, letter = divmod(index, 26)
    return (_letters(rounds - 1) if rounds else "") + chr(ord("A") + letter)
