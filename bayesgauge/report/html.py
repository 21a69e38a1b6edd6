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
from bayesgauge.analysis.groups.charts import chart_group
from bayesgauge.core.findings import Notice
from bayesgauge.core.text import printable
from bayesgauge.report import engineer, pages, reproduce, sections
from bayesgauge.report.overview import MOST_IN_FULL, Overview
from bayesgauge.report.sections import Block, TextTable
from bayesgauge.report.typography import as_html
from bayesgauge.report.wording import word

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHARTS = ("components", "range", "mean", "readings", "operators", "interaction")
_CHECKS = ("residuals", "predictive", "intervals")
_WIDE = (7.4, 1.75)  # inches, for page one


class Illustration(NamedTuple):
    image: str
    caption: str


class _Study(NamedTuple):
    """The parts of one study's report. `figures` are by kind, where they can be drawn."""

    found: Assessment
    first: pages.FirstPage
    figures: dict[str, Illustration]
    warnings: list[Notice]
    biases: list[Block]
    history: list[Block]
    risks: list[Block]
    methods: list[Block]
    fields: list[tuple[str, str]]
    readings: list[Block]
    facts: dict[str, str]
    code: str


def report(found: Assessment, charts: xr.Dataset | None) -> str:
    return render("report.html", title=found.study.name, study=_study(found, charts, in_full=True))


def batch_report(overview: Overview) -> str:
    from bayesgauge.report.plots.estimates import draw_ranking

    studies = []
    for i, found in enumerate(overview.in_order.values()):
        plotted = i < MOST_IN_FULL
        charts = chart_group(found.study, None) if plotted and found.study.data else None
        studies.append(_study(found, charts, plotted))
    return render(
        "batch.html",
        title=f"{len(overview.outcomes):,} gauge studies",
        overview=overview,
        pooled=any(map(sections.is_pooled, overview.assessed.values())),
        ranking=image(lambda: draw_ranking(overview, managed=False)) if studies else "",
        studies=studies,
        most_plotted=MOST_IN_FULL,
    )


def notebook(found: Assessment) -> str:
    blocks = [*sections.understood(found), *sections.headline(found), *sections.inference(found)]
    return for_notebook(
        found.study.name, blocks, sections.verdict(found), map(word, found.findings)
    )


def batch_notebook(overview: Overview) -> str:
    errors = itertools.starmap(Notice, overview.errors.items())
    return for_notebook("", [overview.text_table()], overview.tally(), errors)


def for_notebook(title: str, blocks: list[Block], verdict: str, notices: Iterable[Notice]) -> str:
    return render("notebook.html", title=title, blocks=blocks, verdict=verdict, warnings=notices)


def _study(found: Assessment, charts: xr.Dataset | None, in_full: bool) -> _Study:
    from bayesgauge.report.plots import canvas, kinds

    def figure(kind: str) -> Illustration:
        size = _WIDE if kind == "posterior" else canvas.SIZE
        draw = partial(kinds.draw, found, charts, kind, managed=False, size=size)
        return Illustration(image(draw), kinds.CAPTIONS[kind])

    drawn = [kind for kind in kinds.CAPTIONS if in_full and not kinds.lacking(found, charts, kind)]
    first, fields = pages.first_page(found, search=in_full), pages.studied(found)
    return _Study(
        found=found,
        first=first,
        figures={kind: figure(kind) for kind in drawn},
        warnings=[word(finding) for finding in found.findings],
        biases=pages.biases(found),
        history=engineer.in_words(found, sections.history(found)),
        risks=sections.risks(found),
        methods=pages.methods(found),
        fields=[] if fields == first.fields else fields,
        readings=[*sections.understood(found), *(pages.readings(found) if in_full else [])],
        facts=reproduce.facts(found),
        code=reproduce.code(found),
    )


def image(draw: Callable[[], "Figure"]) -> str:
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
def templates_of(package: str) -> jinja2.Environment:
    """The templates of a package, with all text escaped and with the filters that results need."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "typeset": as_html}
    environment.globals |= {"CHARTS": _CHARTS, "CHECKS": _CHECKS}
    environment.tests["table"] = lambda block: isinstance(block, TextTable)
    return environment


def render(template: str, **context: object) -> str:
    return templates_of("bayesgauge.report").get_template(template).render(**context)
