"""What is particular to format 2: it is format 1 with a decision for each kind of operator.

Of the decisions for "any" and for "these" it stores whether they were withheld, but not why. One
of the two heads the result, and has its reasons in the result's sentence. The keys are frozen.
"""

from collections.abc import Sequence

from bayesgauge.analysis.assessment import Withheld
from bayesgauge.storage import format1
from bayesgauge.storage.fields import Fields
from bayesgauge.storage.gauge_reader import Reasons


def read_reasons(record: Fields) -> Reasons:
    """Recover a record's codes from its sentences and its flags."""
    reasons = format1.read_reasons(record)
    decision = record.child("decision")
    if "operators" not in decision:
        return reasons

    questions = decision.children_by_label("operators")
    heading = "these" if record.child("settings").if_written("fixed_operators", False) else "any"
    withheld = reasons.withheld
    if questions[heading]["withheld"] and not withheld:
        withheld = [format1.quoting(decision["sentence"])]

    by_operators: dict[str, Sequence[Withheld | str]] = {}
    for who, question in questions.items():
        if who == heading:
            by_operators[who] = withheld
        elif question["withheld"] or format1.shows_withholding(question):
            by_operators[who] = [Withheld.NOT_RECORDED]
        else:
            by_operators[who] = []
    return reasons._replace(withheld=withheld, withheld_by_operators=by_operators)
