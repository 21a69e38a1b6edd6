"""Type 1 and linearity studies as a `Kind`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from bayesgauge.analysis.standards.assessment import StandardsAssessment
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.report.standards import tables, verdict
from bayesgauge.report.standards.overview import Characteristics
from bayesgauge.report.wording import word
from bayesgauge.results.kind import Kind
from bayesgauge.storage import reading, trees
from bayesgauge.storage.records import Json
from bayesgauge.storage.standards_reader import read_standards_record
from bayesgauge.storage.standards_records import (
    StandardsSentences,
    public_standards_record,
    stored_standards_record,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike
    from bayesgauge.report.terminal import Paragraph

_Outcomes: TypeAlias = Mapping[str, StandardsAssessment | str]


class _StandardsStudy(Kind[StandardsAssessment]):
    name = "standards"

    def word(self, finding: Finding | Notice) -> Notice:
        return word(finding)

    def record(self, assessment: StandardsAssessment) -> Json:
        return public_standards_record(assessment, _sentences(assessment))

    def tree(
        self, assessment: StandardsAssessment, groups: Mapping[str, xr.Dataset]
    ) -> xr.DataTree:
        return trees.comparison_tree(assessment, _stored(assessment), groups, self.name)

    def read(self, tree: xr.DataTree) -> StandardsAssessment:
        return reading.read_one(tree, read_standards_record)

    def paragraphs(
        self, assessment: StandardsAssessment, everything: bool = False, in_words: bool = False
    ) -> "list[Paragraph]":
        from bayesgauge.report.standards import terminal

        return terminal.one_study(assessment, everything)

    def plot(
        self, assessment: StandardsAssessment, tree: xr.DataTree, which: str, ax: "AxesLike"
    ) -> "Figure":
        from bayesgauge.report.standards import plots

        return plots.draw(assessment, which, ax)

    def report(self, assessment: StandardsAssessment, tree: xr.DataTree) -> str:
        from bayesgauge.report.standards import html

        return html.report(assessment)

    def notebook(self, assessment: StandardsAssessment) -> str:
        from bayesgauge.report.standards import html

        return html.notebook(assessment)

    def overview(self, outcomes: _Outcomes) -> Characteristics:
        return Characteristics(outcomes)

    def batch_tree(self, outcomes: _Outcomes) -> xr.DataTree:
        return trees.batch_tree(outcomes, _stored, self.name)

    def read_batch(self, tree: xr.DataTree) -> _Outcomes:
        return reading.read_many(tree, read_standards_record)

    def batch_paragraphs(self, outcomes: _Outcomes, everything: bool = False) -> "list[Paragraph]":
        from bayesgauge.report.standards import terminal

        return terminal.several_studies(Characteristics(outcomes), everything)

    def batch_plot(self, outcomes: _Outcomes, ax: "AxesLike") -> "Figure":
        from bayesgauge.report.standards import plots

        return plots.draw_ranking(Characteristics(outcomes), ax)

    def batch_report(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report.standards import html

        return html.batch_report(Characteristics(outcomes))

    def batch_notebook(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report.standards import html

        return html.batch_notebook(Characteristics(outcomes))


def _sentences(assessment: StandardsAssessment) -> StandardsSentences:
    return StandardsSentences(
        verdict=verdict.sentence(assessment),
        next_step=verdict.next_step(assessment),
        prior=tables.prior_in_words(assessment),
        warnings=[word(finding) for finding in assessment.findings],
        nulls={name: (tables.NULLS[name], tables.NULLS[name]) for name in assessment.tests},
    )


def _stored(assessment: StandardsAssessment) -> Json:
    return stored_standards_record(assessment, _sentences(assessment))


STANDARDS_STUDY = _StandardsStudy()
