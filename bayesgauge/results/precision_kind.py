"""Precision studies as a `Kind`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from bayesgauge.analysis.precision.assessment import PrecisionAssessment
from bayesgauge.core.design.terms import PRECISION
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.report.precision.overview import Samples
from bayesgauge.report.precision.wording import sentences, word_for_laboratory
from bayesgauge.results.kind import Kind
from bayesgauge.storage import reading, trees
from bayesgauge.storage.precision_records import (
    public_precision_record,
    read_precision,
    stored_precision_record,
)
from bayesgauge.storage.records import Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike
    from bayesgauge.report.terminal import Paragraph

_Outcomes: TypeAlias = Mapping[str, PrecisionAssessment | str]


class _PrecisionStudy(Kind[PrecisionAssessment]):
    name = PRECISION

    def word(self, finding: Finding | Notice) -> Notice:
        return word_for_laboratory(finding)

    def record(self, assessment: PrecisionAssessment) -> Json:
        return public_precision_record(assessment, sentences(assessment))

    def tree(
        self, assessment: PrecisionAssessment, groups: Mapping[str, xr.Dataset]
    ) -> xr.DataTree:
        return trees.comparison_tree(assessment, _stored(assessment), groups, self.name)

    def read(self, tree: xr.DataTree) -> PrecisionAssessment:
        return reading.read_one(tree, read_precision)

    def paragraphs(
        self, assessment: PrecisionAssessment, everything: bool = False, in_words: bool = False
    ) -> "list[Paragraph]":
        from bayesgauge.report.precision import terminal

        return terminal.one_sample(assessment, everything)

    def plot(
        self, assessment: PrecisionAssessment, tree: xr.DataTree, which: str, ax: "AxesLike"
    ) -> "Figure":
        from bayesgauge.report.precision import plots

        return plots.draw(assessment, which, ax)

    def report(self, assessment: PrecisionAssessment, tree: xr.DataTree) -> str:
        from bayesgauge.report.precision import html

        return html.report(assessment)

    def notebook(self, assessment: PrecisionAssessment) -> str:
        from bayesgauge.report.precision import html

        return html.notebook(assessment)

    def overview(self, outcomes: _Outcomes) -> Samples:
        return Samples(outcomes)

    def batch_tree(self, outcomes: _Outcomes) -> xr.DataTree:
        return trees.batch_tree(outcomes, _stored, self.name)

    def read_batch(self, tree: xr.DataTree) -> _Outcomes:
        return reading.read_many(tree, read_precision)

    def batch_paragraphs(self, outcomes: _Outcomes, everything: bool = False) -> "list[Paragraph]":
        from bayesgauge.report.precision import terminal

        return terminal.several_samples(Samples(outcomes), everything)

    def batch_plot(self, outcomes: _Outcomes, ax: "AxesLike") -> "Figure":
        from bayesgauge.report.precision import plots

        return plots.draw_profile(Samples(outcomes), ax)

    def batch_report(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report.precision import html

        return html.batch_report(Samples(outcomes))

    def batch_notebook(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report.precision import html

        return html.batch_notebook(Samples(outcomes))


def _stored(assessment: PrecisionAssessment) -> Json:
    return stored_precision_record(assessment, sentences(assessment))


PRECISION_STUDY = _PrecisionStudy()
