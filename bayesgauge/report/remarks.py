"""The words that differ between a study of repeatability alone and one with operators."""

from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.fitting.hypotheses import NEGLIGIBLE_SHARE
from bayesgauge.report.verdict import WHO


class Remarks(NamedTuple):
    """Each is empty where there is nothing to say.

    Attributes:
        size: A template for the study's `levels`, and its `readings` of each part or cell.
        after_size: What follows the study's size, on page one.
        not_measured: What the study leaves out.
        posterior: The label of the posterior for any operator.
        on_page_one, on_headline, on_tests, on_risks: For the key under each of those tables.
    """

    size: str
    after_size: str
    not_measured: str
    posterior: str
    on_page_one: str = ""
    on_headline: str = ""
    on_tests: str = ""
    on_risks: str = ""


_REPEATABILITY_ALONE = Remarks(
    size="{levels} with {readings} each",
    after_size="",
    not_measured="This is repeatability only: differences between operators were not measured.",
    posterior="Likely values",
)


def remarks_on(assessment: Assessment) -> Remarks:
    whom, design = assessment.whom, assessment.study.design
    if whom is None:
        return _REPEATABILITY_ALONE
    return Remarks(
        size=f"{{levels}}, {design}, with {{readings}} a cell",
        after_size=f", {design}",
        not_measured="",
        posterior="Any operator",
        on_page_one=(
            '"These operators" applies if only the people in this study will use the gauge.'
        ),
        on_headline=(
            "σ²_g is all of the gauge's variance. Fixed rows are for these operators alone."
        ),
        on_tests=(
            f"So does a share of at most {NEGLIGIBLE_SHARE:.0%} of σ²_g for σ²_o and σ²_uo. The "
            "p-value for ρ is by gpq."
        ),
        on_risks=f"They are for {WHO[whom]}.",
    )
