"""A study of standards: repeat readings of one or more objects whose values are known."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from bayesgauge.core.data.assembly import check_spread
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.readings import Factor, Readings
from bayesgauge.core.data.study import Source, Study
from bayesgauge.core.design.stats import Stats
from bayesgauge.core.errors import InputError, number
from bayesgauge.core.findings import Finding
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.text import for_print

StandardsDesign: TypeAlias = Literal["type1", "linearity"]


class Stated(NamedTuple):
    """What a user, a table of limits or a Q-DAS file says of one characteristic.

    Attributes:
        reference: The value of the standard of a Type 1 study.
        reference_sd: The standard uncertainty of a standard's value, from its certificate.
        resolution: The step in which the gauge reads.
    """

    limits: Limits = Limits()
    reference: float | None = None
    reference_sd: float | None = None
    resolution: float | None = None

    def checked(self) -> "Stated":
        def optional(name: str, value: float | None, **bounds: float) -> float | None:
            return None if value is None else number(name, value, **bounds)

        return Stated(
            self.limits,
            optional("The reference", self.reference, above=-1e60, below=1e60),
            optional("reference_sd", self.reference_sd, at_least=0, below=1e60),
            optional("The resolution", self.resolution, above=1e-60, below=1e60),
        )

    def or_else(self, other: "Stated") -> "Stated":
        """These statements, with those of `other` where there are none.

        One limit is of no use here. It takes the other's opposite limit, or gives way.
        """
        ours, theirs = self.limits, other.limits
        if ours.lone_side:
            lsl = theirs.lsl if ours.lsl is None else ours.lsl
            ours = Limits(lsl, theirs.usl if ours.usl is None else ours.usl)
        usable = ours.given and not ours.lone_side
        return Stated(
            ours if usable or not theirs.given else theirs,
            other.reference if self.reference is None else self.reference,
            other.reference_sd if self.reference_sd is None else self.reference_sd,
            other.resolution if self.resolution is None else self.resolution,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StandardsStudy(Study):
    """One standard, or several, each read again and again with the same gauge.

    Each standard is a unit of `data` and `stats`. But the standards were chosen, so their spread
    says nothing of any process, and the study has no variance components.

    Attributes:
        data: The readings in the order given.
        references: The standards' stated values, in rising order. NaN if a lone one has none.
        stated: The limits and the like that go with the readings.
        doubts: What the reader found, until `warnings` has it in words.
    """

    data: Readings
    references: Array
    stated: Stated = field(default_factory=Stated)
    doubts: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, data: Readings, references: Array, source: Source) -> "StandardsStudy":
        stats = Stats.from_unit_means(
            data.sizes, data.unit_means, data.ss_within_units, data.origin
        )
        return cls(stats=stats, data=data, references=references, source=source)

    @property
    def design(self) -> StandardsDesign:
        return "type1" if self.standards == 1 else "linearity"

    @property
    def balanced(self) -> bool:
        return self.stats.sizes.size == 1

    @property
    def sds(self) -> list[str]:
        return ["sd_error"]

    @property
    def standards(self) -> int:
        return self.references.size

    @property
    def readings(self) -> int:
        return self.data.offsets.size

    @property
    def mean(self) -> float:
        return self.data.origin + float(self.data.offsets.mean())

    @property
    def has_references(self) -> bool:
        return not math.isnan(self.references.item(0))

    @property
    def df_error(self) -> int:
        return self.readings - self.standards

    @property
    def recorded_sd(self) -> float:
        """The SD of the readings, pooled within standards. It is exactly 0 if the repeats tie."""
        return math.sqrt(float(self.stats.ss_error) / self.df_error)

    @property
    def biases(self) -> Array:
        """The mean reading of each standard, less its stated value."""
        return np.asarray((self.data.origin - self.references) + self.data.unit_means)

    def stating(self, stated: Stated) -> "StandardsStudy":
        """This study with these statements, which override any that it has."""
        stated, references = stated.or_else(self.stated).checked(), self.references
        if self.standards == 1 and stated.reference is not None:
            references = np.array([stated.reference])
        return replace(self, stated=stated, references=references)

    def __repr__(self) -> str:
        standards = "1 standard" if self.standards == 1 else f"{self.standards} standards"
        return for_print(
            f"<{self.design} study {self.name!r}: {standards}, {self.readings} readings>"
        )


def type1_study(values: Array, origin: float = 0.0) -> StandardsStudy:
    """A study of one standard, from its readings less `origin`. NaN marks a missing one.

    >>> type1_study(np.array([6.001, 6.002, np.nan, 6.001]))
    <type1 study 'study': 1 standard, 3 readings>
    """
    present = _present(values)
    if present.size < 2:
        raise InputError(
            f"A Type 1 study needs at least 2 readings, and this one has {present.size}. "
            "Read the standard 25 to 50 times."
        )
    data = readings_of(present, origin, np.zeros(present.size, np.intp), np.array([np.nan]))
    missing = Source(missing=values.size - present.size)
    return StandardsStudy.of(data, np.array([np.nan]), missing)


def linearity_study(values: Array, references: Array, origin: float = 0.0) -> StandardsStudy:
    """A study of several standards, from readings less `origin` and the reference of each.

    Readings that have the same reference are repeats of one standard.
    """
    present = _present(values)
    references = references[~np.isnan(values)]
    if not (np.abs(references) < 1e60).all():
        raise InputError("A reading has no reference, or an infinite one. Give each its reference.")
    distinct, standard = np.unique(references, return_inverse=True)
    if distinct.size < 2:
        raise InputError(
            f"A linearity study needs at least 2 standards, and this one has {distinct.size}. "
            "For the readings of one standard, use type1."
        )
    if distinct.size == present.size:
        raise InputError(
            "No standard was read more than once, so the gauge's repeatability cannot be told "
            "from its bias. Read each standard several times; 10 or more is usual."
        )
    check_spread(float(np.ptp(distinct)))
    data = readings_of(present, origin, standard, distinct)
    missing = Source(missing=values.size - present.size)
    return StandardsStudy.of(data, distinct, missing)


def _present(values: Array) -> Array:
    finite = np.isfinite(values)
    if finite.all():
        return values
    if np.isinf(values).any():
        raise InputError("A reading is infinite. Correct it, or mark it as missing.")
    return np.asarray(values[finite])


def readings_of(values: Array, origin: float, standard: Array, references: Array) -> Readings:
    """`standard` has each reading's index among the references, which label several."""
    labels = [f"{x:.12g}" for x in references.tolist()] if references.size > 1 else ["standard"]
    low, high = float(values.min()), float(values.max())
    check_spread(high - low)
    if not abs(origin + high) < 1e60:
        raise InputError(
            f"The readings are about {origin + high:.3g}, which is too extreme to compute with. "
            "Express them in other units."
        )
    factors = {"unit": Factor(standard, np.array(labels, dtype=object))}
    return Readings(origin, values.copy(), factors)
