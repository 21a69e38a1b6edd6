"""`Evidence`: the one form that all history takes, a mean square about a sum of variances."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np

from bayesgauge.core import defaults
from bayesgauge.core.design.terms import Design, Multipliers, Term, combine
from bayesgauge.core.errors import number
from bayesgauge.core.numerics.arrays import Array, Index
from bayesgauge.core.user_arrays import checked

_KINDS = {"error": "previous", "unit": "previous-process"}


@dataclass(frozen=True, eq=False)
class Evidence:
    """A mean square on `df` degrees of freedom about the variance c σ²_u + σ²_e.

    With operators, `c_operator` σ²_o and `c_interaction` σ²_uo are added to that. In any design,
    `multipliers` gives the whole sum, and is all that the analysis asks for.

    Attributes:
        kind: "baseline", "datasheet", or for an earlier study's mean squares "previous",
            "previous-process", "previous-interaction" or "previous-operator".
        label: What the output calls it.
        c: 0 for evidence on the gauge alone, 1 for single readings of production parts.
        mean_square: In squared units of the readings. An array gives one to each of many studies.
        df: Its degrees of freedom before weighting.
        weight: The share of those degrees of freedom that counts.
        doubt: The prior probability that things have changed since.
        mean: The mean of the readings behind it, if known. It never enters the likelihood.
        c_operator: By default `c` for a baseline, and else 0.
        c_interaction: By default `c`.
        c_further: The multipliers of any other variances, by name, such as `{"var_day": 2}`.
    """

    kind: str
    label: str
    c: float
    mean_square: float | Array
    df: float
    weight: float = defaults.WEIGHT
    doubt: float = defaults.DOUBT
    mean: float | None = None
    _: KW_ONLY
    c_operator: float | None = None
    c_interaction: float | None = None
    c_further: Mapping[str, float] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        for name in ("c", "c_operator", "c_interaction"):
            number(name, getattr(self, name) or 0, at_least=0)
        for name, c in self.c_further.items():
            number(f"The multiplier of {name}", c, at_least=0)
        number("df", self.df, above=0)
        checked("mean_square", self.mean_square, above=0)
        checked_discount(self.weight, self.doubt)

    @property
    def effective_df(self) -> float:
        return self.weight * self.df

    @property
    def term_name(self) -> str | None:
        """The term whose mean square it is, if it comes from an earlier study."""
        if not self.kind.startswith("previous"):
            return None
        names = {kind: name for name, kind in _KINDS.items()}
        return names.get(self.kind, self.kind.removeprefix("previous-"))

    def about(self, multipliers: Mapping[str, float]) -> "Evidence":
        """The same mean square, as evidence on this sum of variances."""
        further = {name: c for name, c in multipliers.items() if name != "var_error"}
        return replace(
            self,
            c=further.pop("var_unit", 0.0),
            c_operator=further.pop("var_operator", None),
            c_interaction=further.pop("var_interaction", None),
            c_further=further,
        )

    def multiplier(self, term: Term) -> float:
        """That of a term's variance.

        Where none is stated, a baseline holds every term in full, since each of its parts was read
        under any conditions. An earlier study held the factors that it did not record constant.
        Their interactions with the units then passed for differences between the units.
        """
        stated = {
            "var_error": 1.0,
            "var_unit": self.c,
            "var_operator": self.c_operator,
            "var_interaction": self.c_interaction,
            **self.c_further,
        }.get(term.variance)
        if stated is not None:
            return stated
        return self.c if self.kind == "baseline" or "unit" in term.factors else 0.0

    def multipliers(self, design: Design) -> Multipliers:
        """The sum of the design's variances that it is about."""
        every_term = {term.variance: self.multiplier(term) for term in design.terms}
        return {variance: c for variance, c in every_term.items() if c}

    def variance(self, design: Design, variances: Mapping[str, Array | float]) -> Array:
        """The value of that sum."""
        return combine(self.multipliers(design), variances)

    def highest_term(self, design: Design) -> Term:
        """Of the terms that it is about, the one that stands highest in the ANOVA table."""
        return [term for term in design.terms if self.multiplier(term)][-1]

    def __getitem__(self, index: Index) -> "Evidence":
        """Index the studies' axes, as `Stats` does. A lone mean square serves every study."""
        if np.ndim(self.mean_square) == 0:
            return self
        return replace(self, mean_square=np.asarray(self.mean_square)[index])

    def same_data(self, other: "Evidence") -> bool:
        """Whether both come from the same readings, however each was stored."""
        ours, theirs = ((piece.c, piece.df, float(piece.mean_square)) for piece in (self, other))
        same_mean = (
            self.mean is None
            or other.mean is None
            or np.isclose(self.mean, other.mean, rtol=1e-9, atol=0)
        )
        return bool(same_mean and np.allclose(ours, theirs, rtol=1e-8, atol=0))


def kind_of_previous(term_name: str) -> str:
    """The `Evidence.kind` of an earlier study's mean square for this term."""
    return _KINDS.get(term_name, f"previous-{term_name}")


def checked_discount(weight: float, doubt: float) -> tuple[float, float]:
    return number("weight", weight, above=0, at_most=1), number("doubt", doubt, at_least=0, below=1)
