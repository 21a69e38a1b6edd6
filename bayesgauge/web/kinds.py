"""What the page offers: the kinds of study, the roles of their columns, and the examples."""

from typing import NamedTuple

SAVED = "show"
"""The command that opens a saved result, which has no kind to choose."""


class StudyKind(NamedTuple):
    """`roles` has the label of each role, under the option of the reader that gives it."""

    title: str
    description: str
    roles: dict[str, str]
    layouts: dict[str, str]
    other_options: tuple[str, ...] = ()


KINDS = {
    "rr": StudyKind(
        "Gauge R&R",
        "Several parts, each read a few times. Can the gauge tell them apart?",
        {
            "unit": "Part",
            "operator": "Operator",
            "trial": "Trial",
            "value": "Readings",
            "factors": "Factor",
            "fixed": "Fixed factor",
            "by": "Split by",
        },
        {
            "long": "Each row is one reading",
            "unit-rows": "Each row is a part, with trials side by side",
            "unit-columns": "Each column is a part",
        },
        ("design", "terms"),
    ),
    "type1": StudyKind(
        "Type 1 or bias",
        "One known standard, read many times. Is it read rightly?",
        {"value": "Readings", "by": "Split by"},
        {
            "unit-columns": "Each column is a characteristic",
            "unit-rows": "Each row is a characteristic",
            "long": "All are readings of one characteristic",
        },
    ),
    "linearity": StudyKind(
        "Linearity",
        "Several known standards. Is the gauge right across its range?",
        {"reference": "Reference", "value": "Readings", "by": "Split by"},
        {},
        ("reference",),
    ),
    "precision": StudyKind(
        "Precision",
        "A sample over runs, days or sites. How far do its results vary?",
        {
            "site": "Site",
            "factors": "Factor",
            "trial": "Replicate",
            "value": "Results",
            "by": "Sample",
        },
        {
            "long": "Each column of results is another sample",
            "unit-rows": "Each row holds replicates",
            "unit-columns": "Each column holds replicates",
        },
        ("terms",),
    ),
}
"""By the command that analyses it."""


class Example(NamedTuple):
    """A file in `examples`, with the reader's options and the entries of the form that suit it."""

    title: str
    file: str
    kind: str
    reading: dict[str, list[str]]
    entries: dict[str, str]


_BORE = {"lsl": "24.85", "usl": "25.15"}

EXAMPLES = [
    Example("Three operators", "operators.csv", "rr", {}, _BORE),
    Example("Two fixtures", "fixtures.csv", "rr", {"fixed": ["Fixture"]}, _BORE),
    Example("Three characteristics", "cmm.csv", "rr", {}, {}),
    Example("One standard", "master.csv", "type1", {}, _BORE | {"reference": "25.002"}),
    Example("Five standards", "standards.csv", "linearity", {}, {"tolerance": "0.3"}),
    Example("Glucose over 20 days", "glucose.csv", "precision", {}, {"claim_within_lab": "2%"}),
]
