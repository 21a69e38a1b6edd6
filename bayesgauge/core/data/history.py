"""What a plant already knows, as users give it, and how each kind becomes `Evidence`."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayesgauge.core import defaults
from bayesgauge.core.data.evidence import Evidence, checked_discount, kind_of_previous
from bayesgauge.core.data.study import Keywords, Study, anova_of
from bayesgauge.core.design.naming import DAYS, RUNS
from bayesgauge.core.design.terms import (
    ERROR,
    INTERACTION,
    ONE_WAY,
    Design,
    Multipliers,
    Term,
)
from bayesgauge.core.errors import InputError, choice, integer, number
from bayesgauge.core.files import PathLike
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.numerics.distributions import chi2_quantile, equivalent_df, tails
from bayesgauge.core.user_arrays import as_numbers

_PLURALS = {"unit": "units", "operator": "operators", "day": "days", "run": "runs"}


@dataclass(frozen=True, eq=False, kw_only=True)
class _Discounted:
    weight: float = defaults.WEIGHT
    doubt: float = defaults.DOUBT

    def __post_init__(self) -> None:
        weight, doubt = checked_discount(self.weight, self.doubt)
        object.__setattr__(self, "weight", weight)
        object.__setattr__(self, "doubt", doubt)


@dataclass(frozen=True, eq=False)
class Baseline(_Discounted):
    """Production parts, each read once with this gauge: evidence on the total variance.

    Args:
        readings: The readings, or the path of a file of them. Or give `n` and `sd` instead.
        n: How many parts.
        sd: Their sample standard deviation.
        mean: Their mean, used for the risks of misclassification and never in the likelihood.
        read: Options for reading the file, such as `{"value": "Bore"}`.
        one_operator: One operator read them all, so the operators' variance is not in them.
        weight: Between 0 and 1; multiplies the degrees of freedom.
        doubt: The prior probability that the process or the gauge has changed since.

    >>> Baseline(n=120, sd=0.52).evidence()[0].df
    119
    """

    readings: ArrayLike | PathLike | None = field(default=None, repr=False)
    _: KW_ONLY
    n: int | None = None
    sd: float | None = None
    mean: float | None = None
    one_operator: bool = False
    read: Keywords = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        n, sd, mean = self.n, self.sd, self.mean
        if self.readings is not None:
            if (n, sd, mean) != (None, None, None):
                raise InputError("Give a baseline's readings, or its n and sd, but not both.")
            if self.needs_reading:
                return
            n, sd, mean = _summarise(self.readings)
        elif n is None or sd is None:
            raise InputError("A baseline needs its readings, a file of them, or both n and sd.")
        object.__setattr__(self, "n", integer("The baseline's n", n, at_least=2))
        object.__setattr__(self, "sd", number("The baseline's sd", sd, above=0, below=1e60))
        if mean is not None:
            object.__setattr__(self, "mean", number("The baseline's mean", mean))

    @property
    def needs_reading(self) -> bool:
        """Whether the readings are still in a file or a DataFrame, which `compare` will read."""
        return isinstance(self.readings, (str, os.PathLike)) or hasattr(
            type(self.readings), "columns"
        )

    def evidence(self) -> list[Evidence]:
        if self.n is None or self.sd is None:
            raise InputError("This baseline is still in its file. Pass it to compare(history=).")
        label = f"baseline of {self.n:,} parts"
        piece = Evidence("baseline", label, 1.0, self.sd**2, self.n - 1, self.weight, self.doubt)
        return [replace(piece, mean=self.mean, c_operator=0.0 if self.one_operator else None)]


@dataclass(frozen=True, eq=False)
class Previous(_Discounted):
    """An earlier study of this gauge.

    A saved result brings along the history that it used, so that yearly studies form a chain.

    Args:
        study: A `Study`, a `Comparison` or `Batch`, or the path of a data file or a saved result.
        The file
            may hold a Type 1 study: many readings of one part.
        shares: "gauge" uses its repeatability alone. "all" also uses the spread of its units,
            which is right only for other parts drawn from the same process.
        read: Options for reading a data file, such as `{"unit": "Serial"}`.
        other_operators: Its operators were other people than today's, so that the differences
            between them count too.
        weight: Between 0 and 1; multiplies the degrees of freedom.
        doubt: The prior probability that things have changed since.
    """

    study: object
    _: KW_ONLY
    shares: str = defaults.SHARES
    other_operators: bool = False
    read: Keywords = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("shares", self.shares, ("gauge", "all"))
        known = isinstance(self.study, (Study, str, os.PathLike))
        if not known and not hasattr(self.study, "datatree"):
            raise InputError(
                "Previous takes a Study, a Comparison or the path of a file, not a "
                f"{type(self.study).__name__}. Make a Study of it first."
            )

    def evidence(self, today: Design = ONE_WAY) -> list[Evidence]:
        """Its mean squares that bear on a study of the design `today`."""
        if not isinstance(self.study, Study):
            raise InputError("This study is still in its file. Pass it to compare(history=).")
        anova, label = anova_of(self.study), f'earlier study "{self.study.name}"'
        if not all(map(today.is_subject_to, anova.design.in_error)):
            raise InputError(
                f"The {label} has no repeats, so it says nothing of repeatability alone. Leave it "
                "out of the history."
            )
        pieces = []
        for term in anova.design.terms:
            row = anova.rows[term.name]
            if not self._wants_term(term.name, "var_unit" in row.expected, today):
                continue
            if term != ERROR and term.name != "unit" and not _bears_on(today, term, row.expected):
                continue
            if row.ms <= 0:
                raise InputError(
                    f"The readings of {label} do not vary, which shows the gauge's resolution and "
                    "not its error. Leave it out of the history."
                )
            of_what = "" if term == ERROR else f"{_PLURALS.get(term.name, term.name)} of "
            piece = Evidence(
                kind=kind_of_previous(term.name),
                label=of_what + label,
                c=0.0,
                mean_square=float(row.ms),
                df=row.df,
                weight=self.weight,
                doubt=self.doubt,
                mean=self.study.mean,
            )
            hidden = {other.variance: 1.0 for other in anova.design.in_error}
            unrecorded = _of_unrecorded_factors(anova.design, today, row.expected)
            pieces.append(piece.about(row.expected | hidden | unrecorded))
        return pieces

    def carries_over(self, piece: Evidence, today: Design) -> bool:
        """Whether to take a piece of the history that the earlier study was analysed with."""
        if piece.kind == "previous" and piece.c_interaction:  # the error of a study without repeats
            return today.is_subject_to(INTERACTION)
        return self._wants_term(piece.term_name, piece.c > 0, today)

    def _wants_term(self, name: str | None, about_units: bool, today: Design) -> bool:
        """Whether to take the mean square of the term `name`. None is any other evidence."""
        if name not in (None, "error", "unit"):
            if name not in today.by_name:
                return False
            # The same people, testers or sites would bring the same biases, which would then
            # count twice. Only parts and occasions are taken to be new.
            new = {"unit", *DAYS, *RUNS, *(["operator"] if self.other_operators else [])}
            if not new & today.by_name[name].factors:
                return False
        return self.shares == "all" or not about_units


def _bears_on(today: Design, term: Term, expected: Multipliers) -> bool:
    """Whether today's design has an earlier study's term, and every variance in its mean square."""
    return term in today.terms and set(expected) <= set(today.variances)


def _of_unrecorded_factors(earlier: Design, today: Design, expected: Multipliers) -> Multipliers:
    """The multipliers, in an earlier study's mean square, of today's terms with further factors.

    The earlier study is taken to have had one level of each factor that it did not record. A term
    with such a factor then passed for the term of its other factors: with one run a day, the
    variance between runs was part of that between days.
    """
    by_factors = {term.factors: term for term in earlier.terms}
    multipliers = {}
    for term in today.terms[1:]:
        passed_for = by_factors.get(term.factors.intersection(earlier.factors))
        if passed_for and term not in earlier.terms and term.factors - {"unit", "operator"}:
            multipliers[term.variance] = expected.get(passed_for.variance, 0.0)
    return {variance: c for variance, c in multipliers.items() if c}


@dataclass(frozen=True, eq=False)
class Datasheet(_Discounted):
    """A statement that σ_ε lies in a range, with some probability.

    It counts as the study whose exact interval for σ_ε, at level `prob`, is that range.

    Args:
        sd_error: The range (low, high), in the units of the readings.
        prob: The probability that σ_ε lies in it.
        weight: Between 0 and 1; multiplies the degrees of freedom.
        doubt: The prior probability that the statement does not apply to this gauge.

    >>> round(Datasheet(sd_error=(0.01, 0.02)).evidence()[0].df, 1)
    16.9
    """

    sd_error: tuple[float, float]
    _: KW_ONLY
    prob: float = defaults.RANGE_PROB

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "sd_error", positive_range("sd_error", self.sd_error))
        object.__setattr__(self, "prob", number("prob", self.prob, above=0, below=1))

    def evidence(self) -> list[Evidence]:
        low, high = self.sd_error
        # The limits for a variance are df · mean square/χ². Their ratio fixes the degrees of
        # freedom, and the lower one then fixes the mean square.
        df = float(equivalent_df((high / low) ** 2, self.prob))
        mean_square = low**2 * float(chi2_quantile(tails(self.prob)[1], df)) / df
        label = f"datasheet range {low:g} to {high:g}"
        return [Evidence("datasheet", label, 0.0, mean_square, df, self.weight, self.doubt)]


History: TypeAlias = Baseline | Previous | Datasheet | Evidence


def positive_range(name: str, pair: Sequence[float]) -> tuple[float, float]:
    """Return `pair` as (low, high) with 0 < low < high."""
    if np.shape(pair) != (2,):
        raise InputError(f"{name} must be a range (low, high), not {pair!r}.")
    low = number(f"The low end of {name}", pair[0], above=0)
    return low, number(f"The high end of {name}", pair[1], above=low)


@usual_float_errors
def _summarise(readings: object) -> tuple[int, float, float]:
    values = as_numbers("A baseline's readings", readings).ravel()
    values = values[~np.isnan(values)]
    if np.isinf(values).any():
        raise InputError("A baseline reading is infinite. Correct it, or mark it as missing.")
    if values.size < 2:
        raise InputError(f"A baseline needs at least 2 readings; this one has {values.size}.")
    if values.min() == values.max():
        raise InputError("The baseline's readings are all the same. Check the column.")
    return values.size, float(np.std(values - values[0], ddof=1)), float(values.mean())
