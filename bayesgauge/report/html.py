"""Self-contained HTML: the report, the report of a batch, and the table in a notebook."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import jinja2

from bayesgauge.core.text import printable
from bayesgauge.report import sections
from bayesgauge.report.overview import Overview
from bayesgauge.report.reproduce import recipe
from bayesgauge.report.sections import TextTable
from bayesgauge.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 30  # studies of a batch that get plots, worst first


def report(view: View) -> str:
    return _render("report.html", title=view.record["name"], study=_content(view, plotted=True))


def batch_report(overview: Overview, view_of: Callable[[str], View]) -> str:
    from bayesgauge.report.plots import estimates as plots

    names = list(overview.results("pct_rr").index)
    pooled = any("operators-pooled" in codes for codes in overview.frame["warnings"])
    return _render(
        "batch.html",
        title=f"{len(overview.frame):,} gauge studies",
        overview=overview,
        pooled=pooled,
        ranking=_image(lambda: plots.draw_ranking(overview, managed=False)) if names else "",
        studies=[_content(view_of(name), i < _MOST_PLOTTED) for i, name in enumerate(names)],
        most_plotted=_MOST_PLOTTED,
    )


def notebook(view: View) -> str:
    blocks = [*sections.understood(view), *sections.headline(view), *sections.inference(view)]
    notices = view.record["warnings"]
    return _render(
        "notebook.html",
        title=view.record["name"],
        blocks=blocks,
        verdict=sections.verdict(view),
        warnings=notices,
    )


def batch_notebook(overview: Overview) -> str:
    notices = [{"code": name, "message": why} for name, why in overview.errors.items()]
    return _render(
        "notebook.html",
        title="",
        blocks=[overview.grid()],
        verdict=overview.tally(),
        warnings=notices,
    )


def _content(view: View, plotted: bool) -> dict[str, Any]:
    from bayesgauge.report.plots import estimates as plots

    kinds = [kind for kind in plots.PLOTS if plotted and not plots.lacking(view, kind)]
    facts, code = recipe(view)
    return {
        "record": view.record,
        "verdict": sections.verdict(view),
        "checked": view.group("charts") is not None,
        "data": sections.understood(view),
        "results": [
            *sections.headline(view),
            *sections.other_parameters(view),
            *sections.anova(view),
            *sections.tests(view),
        ],
        "decision": [*sections.rules(view), _thresholds(view), *sections.risks(view)],
        "figures": [
            (_image(partial(plots.draw, view, kind, managed=False)), plots.PLOTS[kind][1])
            for kind in kinds
        ],
        "priors": [
            *sections.inference(view),
            *sections.sensitivity(view),
            *(sections.history(view) or ["No history was used."]),
        ],
        "facts": facts,
        "code": code,
    }


def _thresholds(view: View) -> str:
    decision = view.record["decision"]
    cuts = [
        f"{rule['label']} at {', '.join(f'{cut:g}' for cut in rule['cuts'])}"
        for rule in decision["rules"].values()
    ]
    return f"The classes change, best first, for {'; '.join(cuts)}."


def _image(draw: Callable[[], "Figure"]) -> str:
    """An SVG as a data URL. As an image it can run nothing, and the browser supplies the fonts."""
    import matplotlib.style

    buffer = io.BytesIO()
    style = {"svg.fonttype": "none", "svg.hashsalt": "bayesgauge"}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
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
    environment.tests["grid"] = lambda block: isinstance(block, TextTable)
    return environment


def _render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context)
