"""The ANOVA table of any design, against textbook formulas and dense projections."""

import numpy as np
import pytest
from designs import CASES, MAIN_EFFECTS, THREE_FACTORS, indicators, study_of
from known import with_operators
from scipy import linalg

import bayesgauge as bg
from bayesgauge.core.data.study import anova_of
from bayesgauge.core.design.decomposition import Sweeps
from bayesgauge.core.design.terms import OPERATOR, UNIT, Design, Term
from bayesgauge.core.design.unweighted_means import UnweightedMeans

TWO_FACTOR_INTERACTIONS = Design.of("pairs", THREE_FACTORS.terms[:1:-1])
LEVELS = CASES[THREE_FACTORS][0]
BALANCED = {design.name: study_of(design) for design in CASES}
BALANCED |= {name: with_operators(name) for name in ("crossed", "no repeats", "nested")}
# With one reading a cell, unweighted means are the readings, and the table is exact with gaps too.
WITH_EMPTY_CELLS = {
    f"{design.name} with gaps": study_of(design, LEVELS, trials=1, missing=0.15)
    for design in (TWO_FACTOR_INTERACTIONS, MAIN_EFFECTS)
}


def projection(*columns):
    basis = linalg.orth(np.column_stack(columns), rcond=1e-9)
    return basis @ basis.T


def test_three_crossed_factors_have_the_textbook_expectations():
    skeleton = anova_of(study_of(THREE_FACTORS)).skeleton  # 5 × 3 × 3 × 2
    assert skeleton.expected["unit"] == {
        "var_error": 1,
        "var_unit:operator:fixture": 2,
        "var_unit:fixture": 6,
        "var_interaction": 6,
        "var_unit": 18,
    }
    assert skeleton.denominators["unit"] == pytest.approx(
        {"interaction": 1, "unit:fixture": 1, "unit:operator:fixture": -1}
    )


@pytest.mark.parametrize("name", BALANCED | WITH_EMPTY_CELLS)
def test_each_row_is_what_its_term_adds_to_those_that_do_not_contain_it(name):
    study = (BALANCED | WITH_EMPTY_CELLS)[name]
    anova, z, y = anova_of(study), indicators(study), study.data.values
    assert anova.balanced == (name in BALANCED)
    for term in anova.design.terms:
        others = [np.ones(y.size), *(z[x.variance] for x in anova.design.not_containing(term))]
        added = projection(*others, z[term.variance]) - projection(*others)
        row = anova.rows[term.name]
        assert (row.df, row.ss) == pytest.approx((np.trace(added), y @ added @ y))
        for variance, columns in z.items():
            multiplier = np.trace(columns.T @ added @ columns) / row.df
            assert row.expected.get(variance, 0) == pytest.approx(multiplier, abs=1e-9)


@pytest.mark.parametrize("name", BALANCED)
def test_the_sweeps_are_the_general_decomposition(name):
    cells = BALANCED[name].data.cells
    fast, general = Sweeps(cells.arrangement), UnweightedMeans(cells.arrangement)
    assert fast.skeleton.df == general.skeleton.df
    for term, expected in fast.skeleton.expected.items():
        assert general.skeleton.expected[term] == pytest.approx(expected)
    assert general.sums_of_squares(cells.means) == pytest.approx(fast.sums_of_squares(cells.means))
    for term in cells.arrangement.design.fixable:
        assert general.effects(term, cells.means) == pytest.approx(fast.effects(term, cells.means))
        assert general.information(term) == pytest.approx(fast.information(term))


def test_what_two_terms_share_must_be_a_term():
    terms = [Term.of("a", "unit", "operator"), Term.of("b", "unit", "fixture")]
    with pytest.raises(ValueError, match="share must be a term"):
        Design.of("no main effect", terms)


def test_a_term_without_degrees_of_freedom_is_refused_by_name():
    with pytest.raises(bg.InputError, match='"error" has no degrees of freedom'):
        study_of(THREE_FACTORS, trials=1)


def test_every_term_but_the_units_is_the_gauges():
    design = Design.of("with a fixture", [UNIT, OPERATOR, Term.of("fixture")])
    assert set(design.multipliers("gauge")) == {"var_error", "var_operator", "var_fixture"}
