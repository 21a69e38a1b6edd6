"""What a study might show with more data.

Draws from its posterior stand in for the true gauge. Each yields an ANOVA table for the larger
study, given the table that it has now, and that is analysed anew. With gaps, the table of
unweighted means stands for the study.
"""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import special

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import Addition, sizes_after
from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.bayes.exact.balanced import draw_tables, variance_of_biases
from bayesgauge.bayes.exact.engine import exact_posterior
from bayesgauge.bayes.priors import Prior
from bayesgauge.core import defaults
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.study import stack_of, sufficient
from bayesgauge.core.design.mean_squares import MeanSquare, combine, design_of, mean_squares
from bayesgauge.core.design.parameters import from_base
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array, in_blocks
from bayesgauge.core.numerics.distributions import chi2_quantile

Table: TypeAlias = dict[str, MeanSquare]
_POINTS_AT_ONCE = 65_536
_FOR_WEIGHTS = 4  # times the points, where history or a prior leaves some of them little weight
_LEAST_WORTH = 25  # in independent draws. Fewer would make every future look decided


class TooSharp(InputError):
    """Too few of a future's points carry any weight."""


class Futures:
    """So many `futures`, each with a posterior of so many `points`. They depend on no seed."""

    def __init__(self, found: Assessment, futures: int, points: int) -> None:
        if found.prior is None:
            raise ValueError("Futures need the normal model's posterior")
        self._data = sufficient(found.study)
        self._prior, self._history = found.prior, found.evidence
        self._design = replace(design_of(self._data), fixed=found.whom == "these")
        self._rule = found.decision.head.rule
        self._ptr_factor = found.limits.ptr_factor(float(found.study.stats.mean))
        plain = self._prior == Prior() and not self._history
        self._futures, self._points = futures, points if plain else _FOR_WEIGHTS * points

        rng = np.random.default_rng(0)
        posterior = exact_posterior(stack_of([found.study]), self._prior, self._history)
        drawn = posterior.as_draws(0, (1, futures + _FOR_WEIGHTS * points), rng).values
        self._truth = {name: x[0, :futures] for name, x in drawn.items()}
        self._today = {name: x[0, futures:] for name, x in drawn.items()}
        # Three evenly spread uniform variables for each source, the same for every addition.
        evenly = np.tile((np.arange(futures) + 0.5) / futures, (len(self._design.sources), 3, 1))
        self._luck = dict(zip(self._design.sources, rng.permuted(evenly, axis=-1), strict=True))

    def chances(self, addition: Addition) -> Array:
        """In each future, the probability of being better than each cut: axes (cut, future)."""
        if addition.kind == "production":
            return self._with_production(addition.amount)
        table = self._table_after(addition)

        def analyse(block: slice) -> dict[str, Array]:
            some = {source: row._replace(ss=row.ss[block]) for source, row in table.items()}
            return {"chances": self._analyse(some)}

        return in_blocks(analyse, self._futures, _POINTS_AT_ONCE // self._points)["chances"]

    def _with_production(self, parts: int) -> Array:
        """A baseline is one more mean square, by which today's draws can simply be weighted."""
        total, df = dict.fromkeys(self._design.components, 1.0), parts - 1
        seen = combine(total, self._truth) * chi2_quantile(self._luck["unit"][0], df) / df
        piece = Evidence("planned", "", 0, seen[:, None], df, doubt=defaults.DOUBT)
        log_weights = weigh_evidence(piece, np.log(combine(total, self._today)))[0]
        return self._better(self._today, special.softmax(log_weights, axis=1))

    def _table_after(self, addition: Addition) -> Table:
        """Each sum of squares is followed as a χ², in units of its true expected mean square.

        A mean that takes in more readings is a rotation of the old mean and fresh noise: the
        share of its variance that is `kept` is the squared cosine. What turns out of it is the
        difference between the old readings and the new, which joins a lower source.
        """
        old, new = mean_squares(self._data), mean_squares(sizes_after(self._data, addition))
        chi2 = {
            source: row.ss / combine(row.expectation, self._truth) for source, row in old.items()
        }
        df = {source: row.df for source, row in old.items()}
        for source in self._sharpened(addition):
            along, across, _ = self._luck[source]
            kept = np.minimum(self._of_a_mean(source, new) / self._of_a_mean(source, old), 1)
            length, noise = np.sqrt(chi2[source]), special.ndtri(along)
            rest = _chi2(across, old[source].df - 1)
            cos, sin = np.sqrt(kept), np.sqrt(1 - kept)
            lower = "error" if addition.kind == "trials" else old[source].below or "error"
            chi2[source] = (cos * length + sin * noise) ** 2 + sin**2 * rest
            chi2[lower] = chi2[lower] + (sin * length - cos * noise) ** 2 + cos**2 * rest
            df[lower] += old[source].df
        table = {}
        for source, row in new.items():
            fresh = _chi2(self._luck[source][2], row.df - df[source])
            ss = (chi2[source] + fresh) * combine(row.expectation, self._truth)
            table[source] = row._replace(ss=ss)
        return table

    def _sharpened(self, addition: Addition) -> list[str]:
        """The sources whose means take in more readings. The others only gain more means."""
        if addition.kind == "parts":
            sources = ["operator"]
        elif addition.kind == "operators":
            sources = [] if self._design.name == "nested" else ["unit"]
        else:
            sources = ["unit", "operator", "interaction"]
        return [source for source in sources if source in self._design.sources]

    def _of_a_mean(self, source: str, table: Table) -> Array:
        """The true variance of the mean of one unit, operator or cell."""
        expectation = table[source].expectation
        return np.asarray(combine(expectation, self._truth) / expectation[f"var_{source}"])

    def _analyse(self, table: Table) -> Array:
        values, log_weights, _ = draw_tables(table, self._history, self._points)
        if self._prior != Prior():
            flat = {
                name: np.broadcast_to(x, log_weights.shape).ravel() for name, x in values.items()
            }
            # The points come with the reference prior, which is taken out again.
            change = self._prior.log_density(self._data, flat) - np.log([*flat.values()]).sum(
                axis=0
            )
            change += sum(np.log(combine(row.expectation, flat)) for row in table.values())
            log_weights = log_weights + change.reshape(log_weights.shape)
        weights = special.softmax(log_weights, axis=1)
        worth = 1 / np.square(weights).sum(axis=1)
        if np.median(worth) < _LEAST_WORTH:
            raise TooSharp(
                "The prior or the history is so sharp that the chances cannot be worked out. Plan "
                "from the result of a wider prior, or of a smaller --weight."
            )
        if self._design.fixed:
            values["var_operator_fixed"] = variance_of_biases(table, values)
        return self._better(values, weights)

    def _better(self, values: dict[str, Array], weights: Array) -> Array:
        name, cuts = self._rule.parameter, self._rule.cuts
        base = self._design.with_bases(values)[self._design.base(name)]
        judged = from_base(name, base, self._ptr_factor)
        sign = np.sign(cuts[1] - cuts[0])
        return np.array([(weights * (sign * judged <= sign * cut)).sum(axis=1) for cut in cuts])


def _chi2(luck: Array, df: int) -> Array:
    return chi2_quantile(luck, df) if df > 0 else np.zeros(luck.shape)
