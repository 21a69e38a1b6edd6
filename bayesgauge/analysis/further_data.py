"""How likely more data is to settle a question, by reweighting the posterior's draws.

Some draws stand in for the true gauge, and each yields the mean squares of the further data. The
other draws, weighted by the likelihood of those, are the posterior that one would then have.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.core import defaults
from bayesgauge.core.design import NESTED, ONE_WAY
from bayesgauge.core.history import Evidence
from bayesgauge.core.mean_squares import Multipliers, combine, design_of, mean_squares
from bayesgauge.core.numerics import Array, chi2_quantile
from bayesgauge.core.study import stack_of, sufficient

AMOUNTS = (1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200, 300, 500, 1000)
Step = TypeVar("Step")


class Square(NamedTuple):
    """A mean square that is still to come."""

    expectation: Multipliers
    df: int
    doubt: float = 0.0


class Addition(NamedTuple):
    """So many more "parts", "operators", "trials" or "production" parts, and what they bring."""

    kind: str
    amount: int
    parts: int
    readings: int
    squares: list[Square]

    @property
    def operators(self) -> int:
        return self.amount if self.kind == "operators" else 0


def additions(found: Assessment, amount: int) -> Iterator[Addition]:
    """Each way to extend the study, with its operators and trials as they are."""
    study, data, k = found.study, sufficient(found.study), amount
    design, table = design_of(data), mean_squares(data)
    p, o = study.units, study.operators
    cells = p if design in (ONE_WAY, NESTED) else p * o
    r = max(round(study.readings / cells), 1 if cells > p else 2)

    def adding(kind: str, parts: int, new_cells: int, **df: int) -> Addition:
        df["error"] = new_cells * (r - 1) if r > 1 else df["interaction"]
        squares = [Square(table[s].expectation, n) for s, n in df.items() if s in table and n]
        return Addition(kind, k, parts, new_cells * r, squares)

    yield adding("parts", k, k * cells // p, unit=k, interaction=k * (o - 1))
    if design == NESTED and not found.settings.fixed_operators:
        yield adding("operators", k * (p // o), k * (p // o), operator=k, unit=k * (p // o - 1))
    elif design.has_operators and not found.settings.fixed_operators:
        yield adding("operators", 0, k * p, operator=k, interaction=k * (p - 1))
    if r > 1:
        yield Addition("trials", k, 0, k * cells, [Square({"var_error": 1.0}, k * cells)])
    if k > 1:
        total = Square(dict.fromkeys(design.components, 1.0), k - 1, defaults.DOUBT)
        yield Addition("production", k, k, k, [total])


class Futures:
    """What the study might show with more data. The same study always gives the same futures."""

    def __init__(self, found: Assessment, draws: int, futures: int) -> None:
        if found.prior is None:
            raise ValueError("Futures need the normal model's posterior")
        data, rule = sufficient(found.study), found.decision.head.rule
        rng = np.random.default_rng(0)
        posterior = exact_posterior(stack_of([found.study]), found.prior, found.evidence)
        values = {
            k: x[0] for k, x in posterior.as_draws(0, (1, draws + futures), rng).values.items()
        }
        self._truth = {name: x[draws:] for name, x in values.items()}
        self._draws = {name: x[:draws] for name, x in values.items()}
        design = replace(design_of(data), fixed=found.whom == "these")
        factor = found.limits.ptr_factor(float(found.study.stats.mean))
        judged = design.derive(self._draws, factor)[rule.parameter]
        sign = np.sign(rule.cuts[1] - rule.cuts[0])
        self._better = sign * judged[:, None] <= sign * np.array(rule.cuts)
        self._luck = (rng.permuted(np.tile(np.arange(futures), (3, 1)), axis=1) + 0.5) / futures

    def chances(self, squares: Sequence[Square]) -> Array:
        """In each future, the probability of being better than each cut: axes (future, cut)."""
        log_weights = np.zeros((self._luck.shape[1], len(self._better)))
        for (expectation, df, doubt), luck in zip(squares, self._luck, strict=False):
            seen = combine(expectation, self._truth) * chi2_quantile(luck, df) / df
            piece = Evidence("planned", "", 0, seen[:, None], df, doubt=doubt)
            log_weights += weigh_evidence(piece, np.log(combine(expectation, self._draws)))[0]
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        return np.asarray(weights @ self._better / weights.sum(axis=1, keepdims=True))


class Prospect(NamedTuple):
    addition: Addition
    assurance: float


def least_of_each(
    found: Assessment,
    assurance: Callable[[Addition], float],
    target: float,
    allowed: Callable[[Addition], bool],
) -> list[Prospect]:
    """Of each kind of addition, the least that reaches `target`, or else the most allowed."""
    kinds: dict[str, list[Addition]] = {}
    for addition in filter(allowed, (x for amount in AMOUNTS for x in additions(found, amount))):
        kinds.setdefault(addition.kind, []).append(addition)
    return [Prospect(*least(ladder, assurance, target)) for ladder in kinds.values()]


def least(
    ladder: Sequence[Step], assurance: Callable[[Step], float], target: float
) -> tuple[Step, float]:
    """The first step whose assurance reaches `target`, or else the last, by bisection."""
    low, high, chance = -1, len(ladder) - 1, assurance(ladder[-1])
    while chance >= target and high - low > 1:
        middle = (low + high) // 2
        if (tried := assurance(ladder[middle])) >= target:
            high, chance = middle, tried
        else:
            low = middle
    return ladder[high], chance
