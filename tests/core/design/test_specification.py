"""Formulas, and the design that is found for a study."""

import numpy as np
import pytest

from bayesgauge import InputError
from bayesgauge.core.design.formula import parse_terms
from bayesgauge.core.design.naming import factor_called
from bayesgauge.core.design.specification import Specification, find_design
from bayesgauge.core.design.terms import CROSSED, NESTED


# From attr(terms(~ ...), "term.labels") in R 4.
@pytest.mark.parametrize(
    ("formula", "labels"),
    [
        ("A*B + C", "A B C A:B"),
        ("A/B/C", "A A:B A:B:C"),
        ("(A + B)/C/D", "A B A:B:C A:B:C:D"),
        ("A/(B + C)", "A A:B A:C"),
        ("A*B/C", "A B A:B A:B:C"),
        ("(A + B + C)^2", "A B C A:B A:C B:C"),
        ("A*B*C - C:B:A", "A B C A:B A:C B:C"),
        ("A + A:(B + C)", "A A:B A:C"),
    ],
)
def test_a_formula_has_the_terms_that_r_gives_it(formula, labels):
    assert [":".join(term) for term in sorted(parse_terms(formula), key=len)] == labels.split()


def test_a_name_may_hold_spaces_and_between_backticks_signs():
    assert parse_terms(" Test station / `In/Out` ") == [
        ("Test station",),
        ("Test station", "In/Out"),
    ]


@pytest.mark.parametrize(
    ("formula", "fault"),
    [
        ("", "lacks a name at its end"),
        ("A + * B", 'lacks a name before "\\*"'),
        ("(A + B", "not closed"),
        ("A + B)", "where a sign or the end should be"),
        ("y ~ (1|A)", "the terms alone"),
        ("(A + B)^x", "whole number"),
        ("A - A", "leaves no term"),
        ("*".join("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), "over 100 terms"),
        ("(" * 5000 + "A" + ")" * 5000, "brackets"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_formula_is_refused(formula, fault):
    with pytest.raises(InputError, match=fault):
        parse_terms(formula)


def test_a_factor_never_takes_the_name_of_another_parameter():
    columns = ["Tester", "Gauge", "Total", "sd error", "Lot: no/yes"]
    assert [factor_called(column) for column in columns] == [
        "tester",
        "gauge_factor",
        "total_factor",
        "sd_error_factor",
        "lot_no_yes",
    ]


def grid(trials=2, **levels):
    codes = np.indices((*levels.values(), trials)).reshape(len(levels) + 1, -1)
    return dict(zip(levels, codes, strict=False))


def design_for(codes, terms=None, **stated):
    terms = terms and [frozenset(term) for term in parse_terms(terms)]
    columns = {name: name.capitalize() for name in codes}
    return find_design(Specification(columns, terms=terms, **stated), codes)


def rows(found):
    return " ".join(term.name for term in reversed(found.design.terms[1:]))


def test_the_usual_terms_are_the_factors_their_pairs_and_the_cell():
    found = design_for(grid(unit=4, operator=3, tester=2, side=2), fixed=("side",))
    assert rows(found) == (
        "unit operator tester side interaction unit:tester unit:side operator:tester "
        "operator:side tester:side unit:operator:tester:side"
    )
    assert [term.name for term in found.design.fixable] == ["operator", "side"]
    assert (found.design.name, found.constant, found.dropped) == ("expanded", [], [])


def test_without_repeats_the_cell_is_the_error():
    found = design_for(grid(trials=1, unit=4, operator=3, tester=2))
    assert rows(found) == "unit operator tester interaction unit:tester operator:tester"
    assert [term.name for term in found.design.in_error] == ["unit:operator:tester"]


def test_labels_that_never_recur_are_nested():
    codes = grid(unit=4, tester=2, slot=3)
    codes["slot"] = codes["slot"] + 3 * codes["tester"]
    found = design_for(codes)
    assert rows(found) == "unit tester slot unit:tester unit:slot"
    assert found.design.by_name["slot"].factors == {"tester", "slot"}


def test_labels_that_restart_are_nested_only_if_that_is_stated():
    codes = grid(site=3, day=5)
    assert rows(design_for(codes)) == "site day site:day"
    found = design_for(codes, within={"day": frozenset({"site"})}, site="site")
    assert rows(found) == "site day"
    assert [term.name for term in found.design.sums["within_lab"]] == ["error", "day"]


def test_units_and_operators_alone_make_a_usual_design():
    codes = grid(unit=4, operator=3, tester=1)
    assert design_for(codes)[:2] == (CROSSED, ["tester"])
    del codes["tester"]
    assert design_for(codes, "operator/unit").design is NESTED


def test_a_lone_run_in_each_day_is_dropped():
    found = design_for(grid(day=5, run=1), "day/run")
    assert (rows(found), found.constant) == ("day", ["run"])


def test_runs_that_were_read_once_join_the_error():
    found = design_for(grid(trials=1, day=5, run=2), "day/run")
    assert rows(found) == "day"
    assert [term.name for term in found.design.in_error] == ["run"]


@pytest.mark.parametrize(("trials", "kept"), [(1, ""), (2, " unit:operator:tester")])
def test_a_latin_square_keeps_its_main_effects(trials, kept):
    codes = grid(trials, unit=4, operator=4)
    codes["tester"] = (codes["unit"] + codes["operator"]) % 4
    found = design_for(codes)
    assert rows(found) == "unit operator tester" + kept
    assert found.dropped == ["interaction", "unit:tester", "operator:tester"]


def test_confounded_factors_are_named_with_the_one_to_drop():
    codes = grid(unit=4, operator=3)
    with pytest.raises(InputError, match=r'"Operator" and "Shift" are confounded.*Drop "Shift"'):
        design_for(codes | {"shift": 2 - codes["operator"]})


def test_a_disconnected_design_is_named_with_what_to_drop():
    codes = grid(unit=6, operator=2, tester=2)
    codes["tester"] = codes["tester"] + 2 * (codes["unit"] > 2)
    with pytest.raises(InputError, match=r'disconnected.*"Tester".*"Unit".*Drop "Tester"'):
        design_for(codes)


@pytest.mark.parametrize(
    ("stated", "fault"),
    [
        ({"terms": "unit + tester:slot"}, "only ever appear together"),
        ({"terms": "unit + tester + unit:slot + tester:slot"}, "both hold slot"),
        ({"terms": "unit + tester/slot", "fixed": ("slot",)}, '"Slot" is nested in "Tester"'),
        (
            {"within": {"slot": frozenset({"tester"}), "tester": frozenset({"slot"})}},
            "each said to be nested",
        ),
    ],
)
def test_terms_that_make_no_design_are_refused(stated, fault):
    with pytest.raises(InputError, match=fault):
        design_for(grid(unit=3, tester=2, slot=2), **stated)


def test_too_many_factors_are_refused():
    with pytest.raises(InputError, match="13 factors, and the most is 12"):
        design_for({f"f{i}": np.arange(4) % 2 for i in range(13)})
