"""The words for a design: its factors, its terms, and its size."""

from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.terms import Design, Term

_OF_FACTORS = {"unit": "part"}
_OF_TERMS = {"error": "Repeatability", "interaction": "Operator × part"}
_IN_ANOVA_TABLE = {
    "unit": "Parts",
    "operator": "Operators",
    "interaction": "Interaction",
    "error": "Error",
}
_IN_ONE_WAY_TABLE = {"unit": "Between parts", "error": "Within parts"}


def factor_name(factor: str) -> str:
    return _OF_FACTORS.get(factor, factor)


def source_name(design: Design, term: Term) -> str:
    """As a table of components has it, such as "Operator" or "Part × tester"."""
    if term.name in _OF_TERMS:
        return _OF_TERMS[term.name]
    factors = design.factors_of(term) if design.is_interaction(term) else [term.name]
    return " × ".join(factor_name(factor) for factor in factors).capitalize()


def anova_name(design: Design, term: Term) -> str:
    """As an ANOVA table has it."""
    names = _IN_ANOVA_TABLE if design.reproducibility else _IN_ONE_WAY_TABLE
    return names.get(term.name) or source_name(design, term)


def _plural(noun: str) -> str:
    return f"{noun}es" if noun.endswith(("s", "x", "ch", "sh")) else f"{noun}s"


def levels_in_words(study: Study) -> dict[str, str]:
    """By factor, such as "10 parts" and "3 operators"."""
    design, levels = design_of(study), anova_of(study).skeleton.levels
    return {
        factor: f"{levels[design.term_of(factor).name]:,} {_plural(factor_name(factor))}"
        for factor in design.factors
    }


def readings_in_a_cell(study: Study) -> str:
    """Such as "3", or "2 to 3"."""
    counts = anova_of(study).cell_counts
    ends = dict.fromkeys([counts.fewest_readings, counts.most_readings])
    return " to ".join(f"{readings:,}" for readings in ends)


def size_of(study: Study) -> str:
    """Such as "10 parts × 3 operators × 2 trials", or "12 parts among 3 operators × 2 trials"."""
    design, levels = design_of(study), levels_in_words(study)
    first, *others = design.factors
    size = levels[first]
    for factor in others:
        if factor in design.term_of(first).factors:
            size += f" among {levels[factor]}"
        elif len(design.term_of(factor).factors) > 1:  # nested, so its levels do not multiply
            size += f" ({levels[factor]} in all)"
        else:
            size += f" × {levels[factor]}"
    trials = readings_in_a_cell(study)
    size += f" × {trials} {'trial' if trials == '1' else 'trials'}"
    if missing := study.source.missing:
        size += f" ({missing:,} {'reading' if missing == 1 else 'readings'} missing)"
    return size
