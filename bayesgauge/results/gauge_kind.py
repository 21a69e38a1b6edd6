"""Gauge studies as a `Kind`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.groups.charts import chart_group
from bayesgauge.bayes.compat import group_of
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.report import wording
from bayesgauge.report.overview import MOST_IN_FULL, Overview
from bayesgauge.report.verdict import sentences
from bayesgauge.results.kind import Kind
from bayesgauge.storage import reading, trees
from bayesgauge.storage.gauge_records import deferred_record, public_record, stored_record
from bayesgauge.storage.records import Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike
    from bayesgauge.report.terminal import Paragraph

_Outcomes: TypeAlias = Mapping[str, Assessment | str]


class _GaugeStudy(Kind[Assessment]):
    name = trees.GAUGE

    def word(self, finding: Finding | Notice) -> Notice:
        return wording.word(finding)

    def record(self, assessment: Assessment) -> Json:
        return public_record(assessment, sentences(assessment))

    def tree(self, assessment: Assessment, groups: Mapping[str, xr.Dataset]) -> xr.DataTree:
        if assessment.study.data is not None:
            charts = chart_group(assessment.study, groups.get("posterior_predictive"))
            groups = {**groups, "charts": charts}
        return trees.comparison_tree(assessment, _stored(assessment), groups, self.name)

    def to_save(self, assessment: Assessment, tree: xr.DataTree) -> xr.DataTree:
        deferred.work_out(assessment, search=True)
        return trees.comparison_to_save(tree, _stored(assessment), deferred_record(assessment))

    def read(self, tree: xr.DataTree) -> Assessment:
        return reading.read_comparison(tree)

    def paragraphs(
        self, assessment: Assessment, everything: bool = False, in_words: bool = False
    ) -> "list[Paragraph]":
        from bayesgauge.report import terminal

        paragraphs = terminal.one_screen(assessment) if in_words else []
        if everything or not in_words:
            paragraphs += terminal.comparison(assessment, everything, with_answer=not in_words)
        return paragraphs

    def plot(
        self, assessment: Assessment, tree: xr.DataTree, which: str, ax: "AxesLike"
    ) -> "Figure":
        from bayesgauge.report.plots import kinds

        return kinds.draw(assessment, group_of(tree, "charts"), which, ax)

    def report(self, assessment: Assessment, tree: xr.DataTree) -> str:
        from bayesgauge.report import html

        return html.report(assessment, group_of(tree, "charts"))

    def notebook(self, assessment: Assessment) -> str:
        from bayesgauge.report import html

        return html.notebook(assessment)

    def overview(self, outcomes: _Outcomes) -> Overview:
        return Overview(outcomes)

    def batch_tree(self, outcomes: _Outcomes) -> xr.DataTree:
        return trees.batch_tree(outcomes, _stored, self.name)

    def batch_to_save(self, outcomes: _Outcomes) -> xr.DataTree:
        for rank, assessment in enumerate(Overview(outcomes).in_order.values()):
            deferred.work_out(assessment, search=rank < MOST_IN_FULL)
        return trees.batch_tree(outcomes, _stored, self.name, deferred_record)

    def read_batch(self, tree: xr.DataTree) -> _Outcomes:
        return reading.read_batch(tree)

    def batch_paragraphs(self, outcomes: _Outcomes, everything: bool = False) -> "list[Paragraph]":
        from bayesgauge.report import terminal

        return terminal.batch(Overview(outcomes), everything)

    def batch_plot(self, outcomes: _Outcomes, ax: "AxesLike") -> "Figure":
        from bayesgauge.report.plots.estimates import draw_ranking

        return draw_ranking(Overview(outcomes), ax)

    def batch_report(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report import html

        return html.batch_report(Overview(outcomes))

    def batch_notebook(self, outcomes: _Outcomes) -> str:
        from bayesgauge.report import html

        return html.batch_notebook(Overview(outcomes))


def _stored(assessment: Assessment) -> Json:
    return stored_record(assessment, sentences(assessment))


GAUGE_STUDY = _GaugeStudy()
