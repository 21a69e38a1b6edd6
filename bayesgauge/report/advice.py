"""The next step, in words. Its numbers come from `analysis.deferred`."""

import math

from bayesgauge.analysis import deferred
from bayesgauge.analysis.assessment import Assessment, LargestComponent
from bayesgauge.analysis.decision.further_data import Addition
from bayesgauge.analysis.decision.next_step import ptr_reduction_needed, ptr_without
from bayesgauge.analysis.decision.verdict import worse_by_tolerance
from bayesgauge.analysis.groups.charts import Bias
from bayesgauge.core.data.study import design_of
from bayesgauge.core.design.parameters import PARAMETERS
from bayesgauge.core.design.terms import Design, Term
from bayesgauge.core.rules import UNDECIDED
from bayesgauge.core.text import listing, one_line
from bayesgauge.report.numbers import significant
from bayesgauge.report.sources import factor_name, plural, term_in_words, whom_in_words
from bayesgauge.report.verdict import side

# A larger share would print as 100%, and a smaller reduction is not worth asking for.
_NEARLY_ALL = 0.995
_LEAST_REDUCTION = 0.01
_LABEL_WIDTH = 16


def next_step(assessment: Assessment, search: bool = True) -> list[str]:
    """Say in a sentence or two how to improve the gauge, and then how to reach a verdict.

    Without `search`, the advice on further data is general, which saves up to a second.
    """
    decision = assessment.decision
    if decision.withheld:
        cause = "the warnings" if assessment.findings else "the reason above"
        resolve = f"Resolve {cause}, and analyse the study again."
        if assessment.misleads:
            return [resolve]
        return [resolve, *_how_to_improve(assessment)]
    steps = []
    if worse_by_tolerance(assessment):
        steps.append("If the gauge is to sort parts by these limits, judge it with --rule ptr.")
    elif decision.verdict == "acceptable":
        if assessment.findings:
            return ["Check the warnings. Otherwise the gauge needs no work: file this result."]
        return ["The gauge needs no work: file this result."]
    steps += _how_to_improve(assessment)
    if decision.verdict == UNDECIDED:
        steps += [_how_to_decide(assessment, search), *_how_to_narrow_the_question(assessment)]
    return steps


def _how_to_improve(assessment: Assessment) -> list[str]:
    """Give one piece of advice on the largest component, or none if there is no such thing."""
    step = deferred.next_step(assessment)
    largest = step.largest
    if largest is None:
        return []
    if assessment.table.side_by_side("var_unit").estimate == 0:
        return [
            "The parts differ no more than repeats do. Check that they span the process; if they "
            "do, find a finer gauge."
        ]
    if biases := [bias for bias in deferred.biases(assessment) if bias.factor == largest.name]:
        levels, gap = plural(factor_name(largest.name)), _widest_gap(assessment, biases)
        if any(term.name == largest.name for term in design_of(assessment.study).above_units):
            gap += ", though their parts differ too"
        return [f"Bring the {levels} into line: {gap}. {_gain(assessment, largest)}"]
    if largest.name == "interaction":
        return [
            "Agree where and how to measure: operators differ on some parts and not on others. "
            + _gain(assessment, largest)
        ]
    design = design_of(assessment.study)
    if largest.name != "error":
        return [
            f"{_what_to_look_at(design, design.by_name[largest.name])} {_gain(assessment, largest)}"
        ]
    text = "To improve the gauge, work on its repeatability (fixture, method, resolution)"
    if largest.share < _NEARLY_ALL:
        return [f"{text}. {_gain(assessment, largest)}"]
    text += ": the study shows no other source." if design.reproducibility else "."
    by_ptr = _goes_by_ptr(assessment)
    reduction = ptr_reduction_needed(assessment) if by_ptr else step.reduction
    if reduction is not None:
        target, share_of_sd = reduction
        if share_of_sd >= _LEAST_REDUCTION:
            label = "PTR" if by_ptr else "%R&R"
            text += f" An SD {share_of_sd:.0%} smaller would bring {label} down to {target:g}."
    return [text]


def _goes_by_ptr(assessment: Assessment) -> bool:
    """PTR is undefined if the mean lies beyond a single limit, and the advice is then on %R&R."""
    if assessment.settings.rule != "ptr":
        return False
    return math.isfinite(assessment.table.side_by_side("ptr").estimate)


def _what_to_look_at(design: Design, term: Term) -> str:
    if not design.is_interaction(term):
        return f"Find out why the {plural(factor_name(term.name))} differ."
    first, *others = map(factor_name, term.name.split(":"))
    return (
        f"Look into the interaction {term_in_words(term.name)}: how the "
        f"{listing(list(map(plural, others)))} differ depends on the {first}."
    )


def _gain(assessment: Assessment, largest: LargestComponent) -> str:
    """Say what there is to gain by removing the component: in PTR if that decides, or in %R&R."""
    parameter, value = "pct_rr", largest.pct_rr_without
    if _goes_by_ptr(assessment):
        parameter, value = "ptr", ptr_without(assessment, largest)
    remaining = significant(value, 2)
    if float(remaining) > assessment.settings.rules[parameter].cuts[1]:
        remaining += ", which is still unacceptable"
    return (
        f"That is {largest.share:.0%} of the gauge's variance, and without it "
        f"{PARAMETERS[parameter].label} would be about {remaining}."
    )


def _widest_gap(assessment: Assessment, biases: list[Bias]) -> str:
    """Name the levels that read lowest and highest, and say how far apart they are."""
    lowest = min(biases, key=lambda bias: bias.estimate)
    highest = max(biases, key=lambda bias: bias.estimate)
    size = significant(highest.estimate - lowest.estimate, 2)
    gap = f"{size} {assessment.study.source.measured_in}".strip()
    low_name = one_line(lowest.level, _LABEL_WIDTH)
    high_name = one_line(highest.level, _LABEL_WIDTH)
    return f'"{low_name}" reads {gap} below "{high_name}"'


def _how_to_decide(assessment: Assessment, search: bool) -> str:
    if deferred.next_step(assessment).needs_crossing:
        owner = factor_name(design_of(assessment.study).above_units[0].name)
        how = "have every operator measure" if owner == "operator" else f"use every {owner} for"
        return (
            f"To decide, {how} the same parts, or like pieces of them. A nested study can hardly "
            f"tell {plural(owner)} from parts."
        )
    more = deferred.more_data(assessment) if search else None
    if more is None:
        return "To decide, measure more parts, or add production readings (--baseline)."
    rule, assurance = assessment.decision.head.rule, more.prospect.assurance
    question = f"whether {PARAMETERS[rule.parameter].label} is {side(rule, more.cut)}"
    data = _addition(more.prospect.addition)
    odds = f"the chance of a clear answer is {_in_ten(assurance)}"
    if assurance < 0.5:
        return f"Data alone is unlikely to settle {question}: with {data}, {odds}."
    merit = "cheapest" if assurance >= more.target else "best"
    return f"To settle {question}, the {merit} data is {data}: {odds}."


def _how_to_narrow_the_question(assessment: Assessment) -> list[str]:
    """Two or three testers say next to nothing of testers in general, which may not matter."""
    design = design_of(assessment.study)
    if not design.further_factors or design.above_units:
        return []
    random = [x for x in design.main_effects if x not in design.fixable]
    if random:
        levels = listing([plural(factor_name(term.name)) for term in random], "or")
        return [f"If the plant has no other {levels}, say so with --fixed."]
    if design.fixable and not assessment.settings.fixed_operators:
        these = whom_in_words(design, "these")
        return [f"For a verdict on {these} alone, give --fixed-operators."]
    return []


def _in_ten(probability: float) -> str:
    """Round down to tenths, and never promise ten in ten."""
    if probability < 0.1:
        return "under 1 in 10"
    # The small addition keeps a whole number of tenths from being rounded down to the one below.
    tenths = int(10 * probability + 1e-9)
    return f"about {min(tenths, 9)} in 10"


def _addition(addition: Addition) -> str:
    if addition.kind == "production":
        return f"{addition.amount} production parts, each read once (--baseline)"
    noun = addition.kind.removesuffix("s")
    if addition.kind.startswith("levels of "):
        noun = factor_name(addition.kind.removeprefix("levels of "))
    noun = plural(noun) if addition.amount > 1 else noun
    return f"{addition.amount} more {noun} ({addition.readings:,} readings)"
