"""Many gauge studies as one ranked table."""

import math
from collections import Counter
from functools import cached_property

import pandas as pd

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.verdict import worse_by_tolerance
from bayesgauge.analysis.settings import Settings
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.file_findings import PartsAlike
from bayesgauge.core.rules import CLASSES, RULES, UNDECIDED
from bayesgauge.core.text import quoted
from bayesgauge.report.numbers import MISSING, chance, half_width, percent, span, to_uncertainty
from bayesgauge.report.outcomes import NOT_ANALYSED, Outcomes
from bayesgauge.report.sections import TextTable
from bayesgauge.report.sources import whom_in_words
from bayesgauge.report.typography import of_parts
from bayesgauge.report.verdict import headline

MOST_IN_FULL = 30  # studies, worst first, that get plots and a search for further data
_KINDS = (
    *("acceptable", "marginal or better", "marginal", "marginal or worse", "unacceptable"),
    *(UNDECIDED, "no verdict", NOT_ANALYSED),
)
_COLUMNS = ("estimate", "lower", "upper", "median", "credible_lower", "credible_upper")


class Overview(Outcomes[Assessment]):
    @cached_property
    def settings(self) -> Settings:
        """Those that all the studies share."""
        return next((found.settings for found in self.assessed.values()), Settings())

    @cached_property
    def ranked(self) -> list[str]:
        """Worst first, by the posterior median of the parameter that heads the verdict.

        The columns that are listed `apart` follow, and then the studies that were not analysed.
        """
        rule = RULES[self.settings.rule]

        def merit(name: str) -> float:
            row = self.assessed[name].table.side_by_side(self.assessed[name].judged(rule.parameter))
            value = row.estimate if math.isnan(row.median) else row.median
            if math.isnan(value):
                return math.inf
            return value if rule.cuts[0] > rule.cuts[1] else -value

        def place(name: str) -> tuple[int, float]:
            if name not in self.assessed:
                return 2, math.inf
            return int(name in self.apart), merit(name)

        return sorted(self.outcomes, key=place)

    @cached_property
    def apart(self) -> list[str]:
        """The columns that the reader found, and in which the parts do not differ."""
        return [
            name
            for name, found in self.assessed.items()
            if found.misleads and PartsAlike.code in found.study.cautions
        ]

    def apart_in_words(self) -> str:
        if not self.apart:
            return ""
        return (
            f"Not ranked: {quoted(self.apart, 12)}. The parts do not differ there, so each is "
            "either no characteristic, or has a gauge that cannot tell these parts apart. Name it "
            "with --value for its verdict."
        )

    def understood(self) -> str:
        """What the reader said of every study, and what identified their units."""
        sources = [found.study.source for found in self.assessed.values()]
        notes = Counter(note for source in sources for note in source.notes)
        shared = [note for note, count in notes.items() if count == len(sources)]
        units = {source.unit for source in sources if source.notes}
        if len(units) == 1 and all(s.notes and s.notes[0] not in shared for s in sources):
            (unit,) = units
            by_place = unit in ("row", "column")
            shared.insert(
                0, f"Each {unit} is a unit." if by_place else f"Units are in {quoted([unit])}."
            )
        return of_parts(" ".join(shared))

    def frame(self) -> pd.DataFrame:
        shown = list(dict.fromkeys([self.settings.rule, "pct_rr", "sd_error"]))
        if "ptr" not in shown and any(found.limits.given for found in self.assessed.values()):
            shown.append("ptr")
        with_operators = any(found.by_operators for found in self.assessed.values())
        shown += [f"{name}_fixed" for name in ("pct_rr", "ptr") if name in shown and with_operators]
        numbers = [f"p_{kind}" for kind in CLASSES] + [f"{p}_{c}" for p in shown for c in _COLUMNS]
        rows: list[list[object]] = []
        for name in self.ranked:
            found = self.outcomes[name]
            if isinstance(found, str):
                rows.append([None, None, NOT_ANALYSED, *[math.nan] * len(numbers), "", found])
                continue
            values = list(found.decision.head.probabilities.values())
            for parameter in shown:
                if parameter in found.table.parameters:
                    row = found.table.side_by_side(parameter)
                    values += [row.estimate, *row.confidence, row.median, *row.credible]
                else:
                    values += [math.nan] * len(_COLUMNS)
            study, codes = found.study, " ".join(finding.code for finding in found.findings)
            rows.append([study.units, study.readings, found.decision.verdict, *values, codes, ""])
        index = pd.Index(self.ranked, name="study", dtype=object)
        frame = pd.DataFrame(
            rows, index, ["units", "readings", "verdict", *numbers, "warnings", "error"]
        )
        if any(found.study.design != "one-way" for found in self.assessed.values()):
            studies = [
                self.assessed[name].study if name in self.assessed else None for name in self.ranked
            ]
            frame["design"] = [study and study.design for study in studies]
            frame["operators"] = pd.array([study and study.operators for study in studies], "Int64")
        frame["heading"] = [
            headline(self.assessed[name]).lower() if name in self.assessed else NOT_ANALYSED
            for name in self.ranked
        ]
        return frame.astype({"units": "Int64", "readings": "Int64"})

    def text_table(self, most: int | None = None) -> TextTable:
        rows = []
        ranked = [(name, x) for name, x in self.in_order.items() if name not in self.apart]
        for name, found in ranked[:most]:
            row, head = (
                found.table.side_by_side(found.judged(self.settings.rule)),
                found.decision.head,
            )
            scale = half_width([row.confidence, row.credible])
            pairs = [
                MISSING if math.isnan(x) else f"{to_uncertainty(x, scale)} ({span(ends, scale)})"
                for x, ends in ((row.estimate, row.confidence), (row.median, row.credible))
            ]
            verdict = short_verdict(found)
            pairs = [MISSING, MISSING] if found.decision.withheld else pairs
            if not math.isnan(p := head.probabilities.get(verdict, math.nan)):
                verdict += f", {chance(p)} sure"
            rows.append([f"{name} !" if found.findings else name, *pairs, verdict])
        notes = self._against_the_tolerance()
        if any(found.findings for found in self.assessed.values()):
            notes.append("! marks a study with warnings.")
        label, level = PARAMETERS[self.settings.rule].label, percent(self.settings.ci_prob)
        fixable = (design_of(x.study) for x in self.assessed.values() if x.by_operators)
        if self.settings.fixed_operators and (design := next(fixable, None)):
            whom = "these" if self.settings.rule in ("pct_rr", "ptr") else "any"
            label += f" for {whom_in_words(design, whom)}"
        return TextTable(
            ["Study", "Classical", "Bayesian", "Verdict"],
            rows,
            note=" ".join(notes),
            verbatim=True,
            title=f"{label} with {level} intervals, worst first",
        )

    def _against_the_tolerance(self) -> list[str]:
        """Name the gauges that are worse against their limits than the ranking shows."""
        worse = {name: worse_by_tolerance(found) for name, found in self.in_order.items()}
        sentences = [
            f"{kind.capitalize()} against the tolerance: {quoted(names, 6)}."
            for kind in reversed(CLASSES)
            if (names := [name for name in worse if worse[name] == kind])
        ]
        return [*sentences, "To rank by the tolerance, give --rule ptr."] if sentences else []

    def tally(self) -> str:
        counts = Counter(map(short_verdict, self.assessed.values()))
        counts[NOT_ANALYSED] = len(self.errors)
        kinds = [kind for kind in _KINDS if counts[kind]]
        return f"{len(self.outcomes):,} studies: {', '.join(f'{counts[k]:,} {k}' for k in kinds)}."


def short_verdict(found: Assessment) -> str:
    words = headline(found).lower()
    return words if words in _KINDS else UNDECIDED
