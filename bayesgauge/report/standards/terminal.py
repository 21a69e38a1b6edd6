"""What `bayesgauge type1` and `bayesgauge linearity` print."""

from bayesgauge.analysis.standards.assessment import ACCEPTABLE, UNACCEPTABLE, StandardsAssessment
from bayesgauge.core.text import one_line
from bayesgauge.report import terminal
from bayesgauge.report.sections import Block
from bayesgauge.report.standards import tables, verdict
from bayesgauge.report.standards.overview import Characteristics
from bayesgauge.report.terminal import HEIGHT, MOST_LISTED, WIDTH, Paragraph, Styled
from bayesgauge.report.typography import written_out

_STYLES = {ACCEPTABLE: "bold green", UNACCEPTABLE: "bold red"}
_MOST_STANDARDS = 12


def one_study(assessment: StandardsAssessment, everything: bool) -> list[Paragraph]:
    """One screen, on which lesser things give way until it fits; or with `everything`, all."""
    if everything:
        *above, next_step = _screen(assessment, tables.standards(assessment), brief=False)
        further = [*tables.history(assessment), *tables.details(assessment)]
        return [*above, *([block] for block in further), next_step]
    most = min(assessment.study.standards, _MOST_STANDARDS)
    for shown, brief in [(most, False), *((count, True) for count in range(most, 0, -1))]:
        screen = _screen(assessment, tables.standards(assessment, shown, explained=False), brief)
        if terminal.as_text(screen).count("\n") < HEIGHT:
            break
    if assessment.settings.engine == "pymc":
        screen.insert(-1, tables.inference(assessment))
    return screen


def several_studies(overview: Characteristics, everything: bool) -> list[Paragraph]:
    table = overview.text_table(None if everything else MOST_LISTED)
    return [
        [Styled(overview.tally(), "bold"), *filter(None, [overview.understood()])],
        [table] if overview.assessed else [],
        *terminal.left_out_of_batch(overview, everything),
    ]


def _screen(
    assessment: StandardsAssessment, standards: list[Block], brief: bool
) -> list[Paragraph]:
    study, style = assessment.study, _STYLES.get(assessment.decision.verdict, "bold")
    size = f": {verdict.TITLES[study.design]}, {verdict.size_in_words(study)}"
    note, remarks = tables.how_read(assessment), tables.remarks(assessment, brief)
    note = one_line(note, 2 * WIDTH) if brief else note
    given = " ".join(f"{name} {text}." for name, text in tables.given(assessment).items())
    answer = f"{verdict.fitness(assessment)} {written_out(verdict.by_custom(assessment))}"
    return [
        [
            Styled(one_line(study.name, 40), "bold", size),
            *(one_line(text, WIDTH) for text in terminal.info_line(assessment)),
            *filter(None, [f"{note} {given}".strip()]),
        ],
        [Styled(f"{verdict.headline(assessment)}. ", style, answer)],
        tables.bars(assessment),
        [tables.estimates(assessment, brief)],
        standards,
        [" ".join(remarks)] if remarks else [],
        [Styled("Next: ", "bold", written_out(verdict.next_step(assessment)))],
    ]
