"""Self-contained HTML: the report, the report of a batch, and the table in a notebook."""

import base64
import io
import itertools
import warnings
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import jinja2
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.charts import chart_group
from bayesgauge.core.findings import Notice
from bayesgauge.core.text import printable
from bayesgauge.report import reproduce, sections
from bayesgauge.report.overview import Overview
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.verdict import sentences
from bayesgauge.report.wording import word
from bayesgauge.storage.records import Sentences

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 30  # studies of a batch that get plots, worst first


class _Page(NamedTuple):
    """The parts of one study's report. A figure is an image and its caption."""

    found: Assessment
    words: Sentences
    verdict: str
    data: list[Block]
    results: list[Block]
    decision: list[Block]
    figures: list[tuple[str, str]]
    priors: list[Block]
    facts: dict[str, str]
    code: str


def report(found: Assessment, charts: xr.Dataset | None) -> str:
    return _render("report.html", title=found.study.name, study=_page(found, charts, plotted=True))


def batch_report(overview: Overview) -> str:
    from bayesgauge.report.plots.estimates import draw_ranking

    pages = []
    for i, found in enumerate(overview.worst_first.values()):
        plotted = i < _MOST_PLOTTED
        charts = chart_group(found.study, None) if plotted and found.study.data else None
        pages.append(_page(found, charts, plotted))
    return _render(
        "batch.html",
        title=f"{len(overview.outcomes):,} gauge studies",
        overview=overview,
        pooled=any(map(sections.is_pooled, overview.assessed.values())),
        ranking=_image(lambda: draw_ranking(overview, managed=False)) if pages else "",
        studies=pages,
        most_plotted=_MOST_PLOTTED,
    )


def notebook(found: Assessment) -> str:
    blocks = [*sections.understood(found), *sections.headline(found), *sections.inference(found)]
    return _notebook(found.study.name, blocks, sections.verdict(found), map(word, found.findings))


def batch_notebook(overview: Overview) -> str:
    errors = itertools.starmap(Notice, overview.errors.items())
    return _notebook("", [overview.text_table()], overview.tally(), errors)


def _notebook(title: str, blocks: list[Block], verdict: str, notices: Iterable[Notice]) -> str:
    return _render("notebook.html", title=title, blocks=blocks, verdict=verdict, warnings=notices)


def _page(found: Assessment, charts: xr.Dataset | None, plotted: bool) -> _Page:
    from bayesgauge.report.plots import kinds

    words = sentences(found)
    results = [*sections.headline(found), *sections.other_parameters(found)]
    history = sections.history(found) or ["No history was used."]
    return _Page(
        found=found,
        words=words,
        verdict=sections.verdict(found),
        data=sections.understood(found),
        results=[*results, *sections.anova(found), *sections.tests(found, words)],
        decision=[*sections.rules(found, words), _thresholds(found), *sections.risks(found)],
        figures=[
            (_image(partial(kinds.draw, found, charts, kind, managed=False)), caption)
            for kind, caption in kinds.CAPTIONS.items()
            if plotted and not kinds.lacking(found, charts, kind)
        ],
        priors=[*sections.inference(found), *sections.sensitivity(found), *history],
        facts=reproduce.facts(found),
        code=reproduce.code(found),
    )


def _thresholds(found: Assessment) -> str:
    rules = [outcome.rule for outcome in found.decision.outcomes.values()]
    cuts = [f"{rule.label} at {', '.join(f'{cut:g}' for cut in rule.cuts)}" for rule in rules]
    return f"The classes change, best first, for {'; '.join(cuts)}."


def _image(draw: Callable[[], "Figure"]) -> str:
    """An SVG as a data URL. As an image it can run nothing, and the browser supplies the fonts."""
    import matplotlib.style

    from bayesgauge.report.plots.canvas import DRAWING

    buffer = io.BytesIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": "bayesgauge"}
    with DRAWING, matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        draw().savefig(
            buffer,
            format="svg",
            dpi=200,
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesgauge.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    environment.tests["table"] = lambda block: isinstance(block, TextTable)
    return environment


def _render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(**context)
