"""The words for a design: its factors, its terms, and its size."""

import re

from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.terms import ERROR, ONE_WAY, Design, Term
from bayesgauge.core.text import listing

_MOST_NAMED = 3
_OF_FACTORS = {"unit": "part"}
_IN_ANOVA_TABLE = {
    "unit": "Parts",
    "operator": "Operators",
    "interaction": "Interaction",
    "error": "Error",
}
_IN_ONE_WAY_TABLE = {"unit": "Between parts", "error": "Within parts"}


def factor_name(factor: str) -> str:
    """A name that had to be set apart from a parameter's, such as "gauge_factor", is so no more."""
    return _OF_FACTORS.get(factor) or factor.removesuffix("_factor").replace("_", " ")


def term_in_words(name: str) -> str:
    """Such as "tester" or "part × tester"."""
    factors = ["operator", "unit"] if name == "interaction" else name.split(":")
    return " × ".join(map(factor_name, factors))


def source_name(term: Term) -> str:
    """As a table of components has it, such as "Operator" or "Part × tester"."""
    return "Repeatability" if term == ERROR else term_in_words(term.name).capitalize()


def anova_name(design: Design, term: Term) -> str:
    """As an ANOVA table has it."""
    names = _IN_ONE_WAY_TABLE if design.name == ONE_WAY.name else _IN_ANOVA_TABLE
    return names.get(term.name) or source_name(term)


def plural(noun: str) -> str:
    if re.search("[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return f"{noun}es" if noun.endswith(("s", "x", "ch", "sh")) else f"{noun}s"


def whom_in_words(design: Design, whom: str) -> str:
    """For "any" or "these": such as "any operator" or "these operators and testers"."""
    nouns = [factor_name(term.name) for term in design.fixable]
    if len(nouns) > _MOST_NAMED:
        return f"{whom} levels of the fixed factors"
    if whom == "any":
        return f"any {listing(nouns, 'or')}"
    return f"these {listing(list(map(plural, nouns)))}"


def these_in_short(design: Design) -> str:
    """For a row of a table."""
    return "these levels" if design.fixable[1:] else whom_in_words(design, "these")


def levels_in_words(study: Study) -> dict[str, str]:
    """By factor, such as "10 parts" and "3 operators"."""
    design, levels = design_of(study), anova_of(study).skeleton.levels
    return {
        factor: f"{levels[design.term_of(factor).name]:,} {plural(factor_name(factor))}"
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
