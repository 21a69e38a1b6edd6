"""What `bayesgauge precision` prints."""

from bayesgauge.analysis.precision.assessment import NOT_VERIFIED, VERIFIED, PrecisionAssessment
from bayesgauge.report import sections
from bayesgauge.report.precision import tables
from bayesgauge.report.precision.overview import Samples
from bayesgauge.report.precision.wording import headline, size_in_words, what_follows
from bayesgauge.report.terminal import MOST_LISTED, Paragraph, Styled, info_line, left_out_of_batch

_STYLES = {VERIFIED: "bold green", NOT_VERIFIED: "bold red", None: "bold"}


def one_sample(assessment: PrecisionAssessment, everything: bool) -> list[Paragraph]:
    """The answer and the main tables; with `everything`, each method and test too."""
    study = assessment.study
    size = f": {size_in_words(assessment.study)}, mean {tables.mean_in_words(assessment)}"
    answer = Styled(
        f"{headline(assessment)}. ", _STYLES[assessment.verdict], what_follows(assessment)
    )
    blocks = [
        *tables.claims(assessment),
        *tables.precision(assessment),
        tables.components(assessment),
        *tables.limits_between_results(assessment),
        *tables.laboratories(assessment, None if everything else MOST_LISTED),
        *sections.history(assessment),
    ]
    if everything:
        blocks += [*tables.details(assessment), *sections.all_methods(assessment)]
    sampled = everything or assessment.settings.engine == "pymc"
    return [
        [Styled(study.name, "bold", size), *info_line(assessment), " ".join(study.source.notes)],
        [answer],
        *([block] for block in blocks),
        [tables.method(assessment), *(sections.inference(assessment) if sampled else [])],
    ]


def several_samples(samples: Samples, everything: bool) -> list[Paragraph]:
    most = None if everything else MOST_LISTED
    blocks = [
        *samples.claims(most),
        *samples.precision(most),
        *samples.limits_between_results(most),
    ]
    remarks = [samples.what_follows(), samples.understood()]
    return [
        [Styled(samples.tally(), "bold"), *filter(None, remarks)],
        *([block] for block in blocks),
        *left_out_of_batch(samples, everything),
    ]
