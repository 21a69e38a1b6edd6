"""The words that differ between a study of repeatability alone and one with more factors."""

from typing import NamedTuple

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.fitting.hypotheses import NEGLIGIBLE_SHARE
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.terms import OPERATOR
from bayesgauge.report.sources import these_in_short, whom_in_words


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


_NO_OPERATORS = "Differences between operators were not measured."
_REPEATABILITY_ALONE = Remarks(
    size="{levels} with {readings} each",
    after_size="",
    not_measured="This is repeatability only: differences between operators were not measured.",
    posterior="Likely values",
)


def remarks_on(assessment: Assessment) -> Remarks:
    whom, design = assessment.whom, design_of(assessment.study)
    if not design.reproducibility:
        return _REPEATABILITY_ALONE
    others = "each other term" if design.further_factors else "σ²_o and σ²_uo"
    remarks = Remarks(
        size=f"{{levels}}, {design.name}, with {{readings}} a cell",
        after_size=f", {design.name}",
        not_measured="" if "operator" in design.factors else _NO_OPERATORS,
        posterior=_REPEATABILITY_ALONE.posterior,
        on_headline="σ²_g is all of the gauge's variance.",
        on_tests=(
            f"So does a share of at most {NEGLIGIBLE_SHARE:.0%} of σ²_g for {others}. The p-value "
            "for ρ is by gpq."
        ),
    )
    if whom is None:
        return remarks
    these = whom_in_words(design, "these")
    only_these = f"only {these} will be used"
    if design.fixable == (OPERATOR,):
        only_these = "only the people in this study will use the gauge"
    return remarks._replace(
        posterior=whom_in_words(design, "any").capitalize(),
        on_page_one=f'"{these_in_short(design).capitalize()}" applies if {only_these}.',
        on_headline=f"{remarks.on_headline} Fixed rows are for {these} alone.",
        on_risks=f"They are for {whom_in_words(design, whom)}.",
    )
