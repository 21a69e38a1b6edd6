"""What format 3 adds, and format 4 keeps: codes for reasons, the next step and the biases.

The keys are frozen, as are those in `common.py` and the codes in `codes.py`.
"""

from collections.abc import Mapping
from typing import TypeVar

from bayesgauge.analysis.assessment import (
    PENDING,
    Assessment,
    LargestComponent,
    MoreData,
    NextStep,
    Pending,
    Reduction,
)
from bayesgauge.analysis.decision.further_data import Addition, Prospect
from bayesgauge.analysis.groups.charts import Bias
from bayesgauge.core.data.study import design_of
from bayesgauge.storage import codes
from bayesgauge.storage.fields import Damaged, Fields
from bayesgauge.storage.gauge_reader import Reasons

Cause = TypeVar("Cause")

_KINDS_OF_ADDITION = ("parts", "operators", "trials", "production")


def read_reasons(record: Fields) -> Reasons:
    """Read a record's codes. None of its sentences is looked at."""
    withheld = record.child("_withheld")
    by_operators = withheld.child("operators")
    questions = ("any", "these") if "operators" in record.child("decision") else ()
    return Reasons(
        withheld=_causes(withheld.children("head"), codes.WITHHELD),
        withheld_by_operators={
            who: _causes(by_operators.children(who), codes.WITHHELD) for who in questions
        },
        differences=_causes(record.children("_differences"), codes.DIFFERENCES),
    )


def _causes(stored: list[Fields], code_of: Mapping[Cause, str]) -> list[Cause | str]:
    """Read a list of causes. Each has a code, or is text that came from an older file."""
    cause_of = {code: cause for cause, code in code_of.items()}
    causes: list[Cause | str] = []
    for item in stored:
        if "text" in item:
            causes.append(item["text"])
        elif item["code"] in cause_of:
            causes.append(cause_of[item["code"]])
        else:
            raise Damaged(f"{item['code']!r} is not a code")
    return causes


def read_deferred(stored: Fields, assessment: Assessment) -> None:
    """Fill in the saved next step, further data and biases, so that they are not computed again."""
    into, further_factors = assessment.deferred, design_of(assessment.study).further_factors
    of_format_4 = assessment.saved is not None and assessment.saved.format >= 4
    into.next_step = _next_step(stored.child("next_step"))
    into.more_data = _more_data(stored, [f"levels of {name}" for name in further_factors])
    into.biases = [
        Bias(
            factor=row["factor"] if of_format_4 else "operator",
            level=row["level" if of_format_4 else "operator"],
            estimate=row.number("estimate"),
            interval=row.interval("interval"),
        )
        for row in stored.children("biases")
    ]


def _next_step(stored: Fields) -> NextStep:
    largest, reduction = None, None
    if (row := stored.child_or_none("largest")) is not None:
        largest = LargestComponent(
            name=row["term"], share=row.number("share"), pct_rr_without=row.number("pct_rr_without")
        )
    if (row := stored.child_or_none("reduction")) is not None:
        reduction = Reduction(pct_rr=row.number("pct_rr"), share_of_sd=row.number("share_of_sd"))
    return NextStep(largest=largest, reduction=reduction, needs_crossing=stored["needs_crossing"])


def _more_data(deferred: Fields, further_kinds: list[str]) -> MoreData | Pending | None:
    if deferred["more_data"] == codes.NOT_WORKED_OUT:
        return PENDING
    stored = deferred.child_or_none("more_data")
    if stored is None:
        return None
    if stored["kind"] not in (*_KINDS_OF_ADDITION, *further_kinds):
        raise Damaged(f"{stored['kind']!r} is not a kind of further data")
    addition = Addition(
        kind=stored["kind"],
        amount=stored["amount"],
        parts=stored["parts"],
        readings=stored["readings"],
    )
    return MoreData(
        cut=stored["cut"],
        prospect=Prospect(addition=addition, assurance=stored.number("assurance")),
        target=stored.number("target"),
    )
