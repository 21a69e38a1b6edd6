"""Many studies of standards as one ranked table."""

import math
from collections import Counter
from functools import cached_property

import numpy as np
import pandas as pd

from bayesgauge.analysis.standards.assessment import BAYES, CLASSICAL, StandardsAssessment
from bayesgauge.report.numbers import MISSING, chance, half_width, percent, span, to_uncertainty
from bayesgauge.report.outcomes import NOT_ANALYSED, Outcomes
from bayesgauge.report.sections import TextTable
from bayesgauge.report.standards.tables import LABELS
from bayesgauge.report.standards.verdict import HEADLINES, headline
from bayesgauge.report.typography import written_out

_SIDE_BY_SIDE = ("estimate", "lower", "upper", "median", "credible_lower", "credible_upper")
_RANKED_BY = ("cgk", "cg", "worst_bias", "sd_error")  # the first of these that a study has
_FIRST_COLUMNS = (
    *("units", "readings", "verdict", "customary", "probability", "next_step"),
    *("reference", "tolerance", "resolution", "least_tolerance"),
)


class Characteristics(Outcomes[StandardsAssessment]):
    """Those with a Cgk come first, worst first. Then come those with only a Cg, and so on."""

    @cached_property
    def ranked(self) -> list[str]:
        def merit(name: str) -> tuple[int, float]:
            table = self.assessed[name].table
            parameter = _first_of(table.parameters)
            value = table.estimate(parameter, BAYES if table.bayesian else CLASSICAL)
            return _RANKED_BY.index(parameter), value if parameter in ("cgk", "cg") else -value

        return [*sorted(self.assessed, key=merit), *self.errors]

    @cached_property
    def ranked_by(self) -> str:
        return _first_of([x for each in self.assessed.values() for x in each.table.parameters])

    def frame(self) -> pd.DataFrame:
        assessed = list(self.in_order.values())
        rows: list[tuple[object, ...]] = list(map(_first_cells, assessed))
        unknown = [math.nan] * (len(_FIRST_COLUMNS) - 6)
        rows += [(None, None, NOT_ANALYSED, "", math.nan, "", *unknown)] * len(self.errors)
        index = pd.Index(self.ranked, name="study", dtype=object)
        first = pd.DataFrame(rows, index, _FIRST_COLUMNS)

        present = {parameter for each in assessed for parameter in each.table.parameters}
        parameters = [name for name in LABELS if name in present]
        numbers = np.full((len(index), len(parameters), 2, 3), np.nan)
        for of_study, assessment in zip(numbers, assessed, strict=False):
            table = assessment.table.select(parameters, [CLASSICAL, BAYES], [CLASSICAL, BAYES])
            of_study[..., 0], of_study[..., 1:] = table.estimates, table.intervals
        columns = [f"{name}_{part}" for name in parameters for part in _SIDE_BY_SIDE]
        frame = pd.concat(
            [first, pd.DataFrame(numbers.reshape(len(index), -1), index, columns)], axis=1
        )
        codes = [" ".join(finding.code for finding in each.findings) for each in assessed]
        frame["warnings"] = codes + [""] * len(self.errors)
        frame["error"] = [""] * len(assessed) + list(self.errors.values())
        return frame.astype({"units": "Int64", "readings": "Int64"})

    def tally(self) -> str:
        counts = Counter(map(headline, self.assessed.values()))
        said = [f"{counts[words]:,} {words.lower()}" for words in HEADLINES if counts[words]]
        said += [f"{len(self.errors):,} {NOT_ANALYSED}"] if self.errors else []
        return f"{len(self.outcomes):,} studies: {', '.join(said)}."

    def understood(self) -> str:
        """What the reader said of every study."""
        notes = Counter(note for each in self.assessed.values() for note in each.study.source.notes)
        return " ".join(note for note, count in notes.items() if count == len(self.assessed))

    def text_table(self, most: int | None = None) -> TextTable:
        shown, name = list(self.in_order.items())[:most], self.ranked_by
        rows = []
        for label, assessment in shown:
            decision = assessment.decision
            judged = [decision.customary or MISSING, chance(decision.probability)]
            marked = f"{label} !" if assessment.findings else label
            readings, verdict = f"{assessment.study.readings:,}", headline(assessment).lower()
            rows.append([marked, readings, *_both_schools(assessment, name), *judged, verdict])
        note = "Usual is the estimates' pass or fail. Chance is that of truly reaching every bar."
        if any(assessment.findings for _, assessment in shown):
            note += " ! marks a study with warnings."
        level = percent(shown[0][1].settings.ci_prob) if shown else ""
        return TextTable(
            ["Study", "n", "Classical", "Bayesian", "Usual", "Chance", "Verdict"],
            rows,
            note,
            title=f"{LABELS[name]} with {level} intervals, worst first",
            verbatim=True,
        )


def _first_of(parameters: list[str]) -> str:
    return next((name for name in _RANKED_BY if name in parameters), _RANKED_BY[-1])


def _first_cells(assessment: StandardsAssessment) -> tuple[object, ...]:
    study, decision = assessment.study, assessment.decision
    return (
        study.standards,
        study.readings,
        decision.verdict,
        decision.customary or "",
        decision.probability,
        assessment.next_step.action.value,
        study.references.item(0) if study.standards == 1 else math.nan,
        assessment.tolerance or math.nan,
        assessment.repeatability.step or math.nan,
        assessment.least_tolerance.by_cgk,
    )


def _both_schools(assessment: StandardsAssessment, name: str) -> list[str]:
    if name not in assessment.table.parameters:
        return [MISSING, MISSING]
    row = assessment.table.side_by_side(name)
    scale, texts = half_width([row.confidence, row.credible]), []
    for point, ends in ((row.estimate, row.confidence), (row.median, row.credible)):
        interval = "" if math.isnan(ends.low) else f" ({span(ends, scale)})"
        texts.append(written_out(to_uncertainty(point, scale) + interval))
    return texts
