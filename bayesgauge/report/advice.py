"""The next step, in words."""

import numpy as np

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.analysis.decision.further_data import Addition
from bayesgauge.analysis.decision.next_step import (
    TARGET,
    largest_source,
    more_data,
    reduction_needed,
)
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.rules import RULES, UNDECIDED
from bayesgauge.core.text import one_line
from bayesgauge.report.numbers import significant
from bayesgauge.report.verdict import side


def next_step(assessment: Assessment, search: bool = True) -> list[str]:
    """A sentence or two on improving the gauge, and then on deciding. The `search` takes time."""
    decision = assessment.decision
    if decision.withheld:
        cause = "the warnings" if assessment.findings else "the reason above"
        return [
            f"Resolve {cause}, and analyse the study again.",
            *([] if assessment.misleads else _improve(assessment)),
        ]
    if decision.verdict == "acceptable":
        return [
            f"{'Check the warnings. Otherwise the' if assessment.findings else 'The'} gauge needs no "
            "work: file this result."
        ]
    return [
        *_improve(assessment),
        *(_decide(assessment, search) if decision.verdict == UNDECIDED else []),
    ]


def _improve(assessment: Assessment) -> list[str]:
    source, data = largest_source(assessment), assessment.study.data
    if source is None:
        return []
    if assessment.table.side_by_side("var_unit").estimate == 0:
        return [
            "The parts differ no more than repeats do. Check that they span the process; if they "
            "do, find a finer gauge."
        ]
    share, left = (
        f"{source.share:.0%} of the gauge's variance",
        significant(source.pct_rr_without, 2),
    )
    if float(left) > RULES["pct_rr"].cuts[1]:
        left += ", which is still unacceptable"
    if source.name == "operator" and data and data.cells:
        effects = data.cells.operator_effects
        low, high = (
            one_line(x, 16) for x in data.operator_labels[[effects.argmin(), effects.argmax()]]
        )
        gap = f"{significant(float(np.ptp(effects)), 2)} {assessment.study.source.measured_in}".strip()
        return [
            f'Bring the operators into line: "{low}" reads {gap} below "{high}". That is {share}, '
            f"and without it %R&R would be about {left}."
        ]
    if source.name == "interaction":
        return [
            "Agree where and how to measure: operators differ on some parts and not on others. "
            f"That is {share}, and without it %R&R would be about {left}."
        ]
    text = "To improve the gauge, work on its repeatability (fixture, method, resolution)"
    if source.share < 0.995:
        return [f"{text}. That is {share}, and without it %R&R would be about {left}."]
    text += ": the study shows no other source." if assessment.by_operators else "."
    if (needed := reduction_needed(assessment)) and needed[1] >= 0.01:
        text += f" An SD {needed[1]:.0%} smaller would bring the estimate down to {needed[0]:g}."
    return [text]


def _decide(assessment: Assessment, search: bool) -> list[str]:
    if assessment.study.design == "nested":
        return [
            "To decide, have every operator measure the same parts, or like pieces of them. A "
            "nested study can hardly tell operators from parts."
        ]
    more = more_data(assessment) if search else None
    if more is None:
        return ["To decide, measure more parts, or add production readings (--baseline)."]
    rule, (addition, assurance) = assessment.decision.head.rule, more.prospect
    question = f"whether {PARAMETERS[rule.parameter].label} is {side(rule, more.cut)}"
    odds = f"about {min(max(int(10 * assurance + 1e-9), 1), 9)} in 10"
    odds = f"the chance of a clear answer is {odds if assurance >= 0.1 else 'under 1 in 10'}"
    if assurance < 0.5:
        return [f"Data alone is unlikely to settle {question}: with {_data(addition)}, {odds}."]
    best = "cheapest" if assurance >= TARGET else "best"
    return [f"To settle {question}, the {best} data is {_data(addition)}: {odds}."]


def _data(addition: Addition) -> str:
    amount, plural = addition.amount, "s" * (addition.amount > 1)
    if addition.kind == "production":
        return f"{amount} production parts, each read once (--baseline)"
    return (
        f"{amount} more {addition.kind.removesuffix('s')}{plural} ({addition.readings:,} readings)"
    )
