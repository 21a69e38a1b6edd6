"""The parts of an assessment that are worked out only when they are first shown or saved.

Each function returns what `Assessment.deferred` holds, and fills it in first if it is pending.
What a saved file supplied is therefore never computed again.
"""

from bayesgauge.analysis.assessment import PENDING, Assessment, MoreData, NextStep
from bayesgauge.analysis.decision import next_step as steps
from bayesgauge.analysis.groups.charts import Bias, level_biases
from bayesgauge.core.numerics.arrays import usual_float_errors


def next_step(assessment: Assessment) -> NextStep:
    """Return what would improve the gauge."""
    held = assessment.deferred
    if held.next_step is PENDING:
        held.next_step = steps.next_step(assessment)
    return held.next_step


def more_data(assessment: Assessment) -> MoreData | None:
    """Return the further data to suggest, if there is any. The first call may take a second."""
    held = assessment.deferred
    if held.more_data is PENDING:
        # A study that needs another design is not advised to collect more of the same.
        needs_crossing = next_step(assessment).needs_crossing
        held.more_data = None if needs_crossing else steps.more_data(assessment)
    return held.more_data


def biases(assessment: Assessment) -> list[Bias]:
    """Return the bias of each operator, and of each level of any further main effect."""
    held = assessment.deferred
    if held.biases is PENDING:
        study, ci_prob = assessment.study, assessment.settings.ci_prob
        held.biases = [] if study.data is None else level_biases(study, ci_prob)
    return held.biases


@usual_float_errors
def work_out(assessment: Assessment, *, search: bool) -> None:
    """Fill in all that is pending. Without `search`, the further data is left as it is."""
    next_step(assessment)
    biases(assessment)
    if search:
        more_data(assessment)
