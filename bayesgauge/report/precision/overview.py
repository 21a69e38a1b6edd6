"""Several samples' precision studies, with a row for each."""

import math
from collections import Counter

import pandas as pd

from bayesgauge.analysis.precision.assessment import NOT_VERIFIED, VERIFIED, PrecisionAssessment
from bayesgauge.core.data.claims import SUMS
from bayesgauge.core.data.study import design_of
from bayesgauge.core.text import quoted
from bayesgauge.report.numbers import MISSING, half_width, significant, span, to_uncertainty
from bayesgauge.report.outcomes import NOT_ANALYSED, Outcomes
from bayesgauge.report.precision import tables
from bayesgauge.report.precision.wording import CLAIMED, likely_unmet, size_in_words, sums_in_words
from bayesgauge.report.sections import Block, TextTable, level

_SIDE_BY_SIDE = ("estimate", "lower", "upper", "median", "credible_lower", "credible_upper")
_NO_CLAIM = "without a claim"


class Samples(Outcomes[PrecisionAssessment]):
    """They stay in the order of the file."""

    def frame(self) -> pd.DataFrame:
        rows = [
            {"verdict": NOT_ANALYSED, "warnings": "", "error": outcome}
            if isinstance(outcome := self.outcomes[name], str)
            else _row(outcome)
            for name in self.ranked
        ]
        frame = pd.DataFrame(rows, pd.Index(self.ranked, name="study", dtype=object))
        last = ["warnings", "error"]
        frame = frame[[*frame.columns.drop(last), *last]]
        return frame.astype({"readings": "Int64"}) if self.assessed else frame

    def tally(self) -> str:
        counts = Counter(each.verdict or _NO_CLAIM for each in self.assessed.values())
        size = f"{len(self.outcomes):,} samples"
        if counts[_NO_CLAIM] == len(self.outcomes):
            return f"{size}. No claim, so no verdict."
        counts[NOT_ANALYSED] = len(self.errors)
        kinds = [x for x in (VERIFIED, NOT_VERIFIED, _NO_CLAIM, NOT_ANALYSED) if counts[x]]
        return f"{size}: {', '.join(f'{counts[kind]:,} {kind}' for kind in kinds)}."

    def what_follows(self) -> str:
        """What "verified" means, and the samples for which it says least."""
        if not any(each.verdict == VERIFIED for each in self.assessed.values()):
            return ""
        text = "A verified claim is one that the study does not refute."
        if doubtful := [name for name, each in self.assessed.items() if likely_unmet(each)]:
            text += (
                f" For {quoted(doubtful, 6)}, the true imprecision is more likely above a claim "
                "than not."
            )
        return text

    def understood(self) -> str:
        """The size, and the reader's notes, where all of the samples have the same."""
        assessed = list(self.assessed.values())
        said = Counter(
            text
            for each in assessed
            for text in (f"Each has {size_in_words(each.study)}.", *each.study.source.notes)
        )
        return " ".join(text for text, count in said.items() if count == len(assessed))

    @property
    def sums(self) -> dict[str, str]:
        """As `sums_in_words`, for those that any of the samples shows."""
        of_each = [sums_in_words(design_of(each.study)) for each in self.assessed.values()]
        return of_each[0] if of_each and of_each.count(of_each[0]) == len(of_each) else CLAIMED

    def precision(self, most: int | None = None) -> list[Block]:
        """A table for each sum, with its SD and CV by both schools."""
        shown = list(self.assessed.items())[:most]
        if not shown:
            return []
        first = shown[0][1]
        schools = 2 if first.table.bayesian else 1
        header = ["Sample", "Mean", *["Classical SD", "CV%", "Bayesian SD", "CV%"][: 2 * schools]]
        blocks: list[Block] = []
        for name, words in self.sums.items():
            rows = [
                [
                    f"{label} !" if each.findings else label,
                    tables.mean_in_words(each),
                    *_cells(each, name)[: 2 * schools],
                ]
                for label, each in shown
            ]
            title = f"{words}, with {level(first)} intervals"
            blocks.append(TextTable(header, rows, title=title, verbatim=True))
        warned = any(each.findings for _, each in shown)
        return [*blocks, tables.method(first) + " ! marks a sample with warnings." * warned]

    def claims(self, most: int | None = None) -> list[Block]:
        """A table for each sum that has claims. If it is cut short, failures come first."""
        blocks: list[Block] = []
        for name, words in CLAIMED.items():
            claims = [(k, x.claims[name]) for k, x in self.assessed.items() if name in x.claims]
            if most is not None and len(claims) > most:
                claims = sorted(claims, key=lambda claim: claim[1].verified)[:most]
            rows = [[label, *tables.claim_cells(verification)] for label, verification in claims]
            header, title = ["Sample", *tables.CLAIM_HEADER], f"{words}, beside its claim"
            blocks += [TextTable(header, rows, title=title, verbatim=True)] if rows else []
        every_claim = [x for each in self.assessed.values() for x in each.claims.values()]
        return [*blocks, tables.claims_note(every_claim)] if blocks else []

    def limits_between_results(self, most: int | None = None) -> list[Block]:
        rows = [
            [
                label,
                significant(study.repeatability_limit),
                significant(study.reproducibility_limit),
            ]
            for label, each in list(self.assessed.items())[:most]
            if (study := each.interlaboratory)
        ]
        note = (
            "19 times in 20, two results differ by less than r within a set of replicates, and by "
            "less than R between laboratories."
        )
        return [TextTable(["Sample", "r", "R"], rows, note, verbatim=True)] if rows else []


def _cells(assessment: PrecisionAssessment, name: str) -> list[str]:
    sd, cv = (assessment.table.side_by_side(f"{kind}_{name}") for kind in ("sd", "cv"))
    scale, cells = half_width([sd.confidence, sd.credible]), []
    for point, ends, of_mean in (
        (sd.estimate, sd.confidence, cv.estimate),
        (sd.median, sd.credible, cv.median),
    ):
        with_interval = f"{to_uncertainty(point, scale)} ({span(ends, scale)})"
        cells += [MISSING if math.isnan(point) else with_interval, significant(of_mean, 2)]
    return cells


def _row(assessment: PrecisionAssessment) -> dict[str, object]:
    row: dict[str, object] = {
        "readings": assessment.study.readings,
        "mean": assessment.mean,
        "verdict": assessment.verdict or "",
    }
    for parameter in [f"{kind}_{name}" for kind in ("sd", "cv") for name in SUMS]:
        both = assessment.table.side_by_side(parameter)
        numbers = [both.estimate, *both.confidence, both.median, *both.credible]
        row |= {f"{parameter}_{key}": x for key, x in zip(_SIDE_BY_SIDE, numbers, strict=True)}
    for name, verification in assessment.claims.items():
        row |= {
            f"claim_{name}": verification.claim.value,
            f"claim_{name}_is_cv": verification.claim.relative,
            f"claim_{name}_limit": verification.limit,
            f"claim_{name}_verified": verification.verified,
            f"claim_{name}_probability": verification.probability,
        }
    if study := assessment.interlaboratory:
        row |= {"r": study.repeatability_limit, "R": study.reproducibility_limit}
    return row | {"warnings": " ".join(x.code for x in assessment.findings), "error": ""}
