"""The overview of many studies, in the words of the terminal, with rows that can be opened."""

from bayesgauge.report import html, terminal
from bayesgauge.results.batch import Batch


def ranking_html(batch: Batch) -> str:
    from matplotlib import pyplot

    kind = batch._kind
    paragraphs = kind.batch_paragraphs(batch._outcomes, everything=True)
    # A row begins with its study's name, and with a mark if that has warnings.
    study_of = {f"{name} !": name for name in batch} | {name: name for name in batch}
    try:
        plot = html.image(batch.plot)
    finally:
        pyplot.close("all")
    template = html.templates_of("bayesgauge.web").get_template("ranking.html")
    return template.render(
        blocks=[block for paragraph in paragraphs for block in paragraph],
        study_of=study_of,
        warnings=list(terminal.batch_warnings(batch._overview, kind.word)),
        plot=plot,
    )
