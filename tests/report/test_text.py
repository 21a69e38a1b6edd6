import pytest
from known import DYESTUFF2, RAGGED, simulated

import bayesgauge as bg
from bayesgauge.core.text import printable
from bayesgauge.report import terminal
from bayesgauge.report.numbers import chance, to_uncertainty


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (13.1572, 4.1, "13.2"),
        (2072.1, 6360, "2100"),
        (330.54, 6360, "330"),
        (9.99, 4.9, "10.0"),
        (3.3533e-5, 1.3e-5, "3.4e-05"),
        (1e12 + 0.4, 0.1, "1000000000000.40"),
        (0.9999999912, 4e-9, "0.9999999912"),
        (0, 1, "0"),
        (None, 1, "–"),
    ],
)
def test_digits_follow_the_uncertainty(value, uncertainty, text):
    assert to_uncertainty(value, uncertainty) == text


def test_a_probability_never_reads_as_certain():
    assert [chance(p) for p in (0, 0.0549, 0.5, 0.946, 0.9996)] == [
        "<0.1%",
        "5.5%",
        "50%",
        "94.6%",
        ">99.9%",
    ]


def test_control_characters_are_spelled_out():
    assert printable("a\x1b[0m\n\u202e零件 é") == r"a\x1b[0m\n\u202e零件 é"


def everything(study, engine):
    sd = float(study.stats.ms_total**0.5)
    options = {"tolerance": 9 * sd, "history": [bg.Baseline(n=40, sd=sd)]}
    result = bg.compare(study, engine=engine, sensitivity=engine == "exact", **options)
    return terminal.as_text(terminal.comparison(result._assessment, everything=True))


@pytest.mark.parametrize("rows", [RAGGED, DYESTUFF2])
@pytest.mark.parametrize("engine", ["exact", "none"])
def test_ordinary_tables_fit_80_columns_unfolded(rows, engine, widest_table):
    assert widest_table(everything(bg.Study.from_array(rows), engine)) <= 80


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        bg.Study.from_array(RAGGED, name="long " * 40),
        bg.Study.from_array(DYESTUFF2),
        simulated(rho=1e8),
        bg.Study.from_anova(10**6, 2, 3e-18, 1e-18, 1e-7),
    ],
)
@pytest.mark.parametrize("engine", ["exact", "none"])
def test_folding_breaks_no_number_or_word(study, engine, monkeypatch):
    folded = everything(study, engine)
    monkeypatch.setattr(terminal, "WIDTH", 1000)
    whole = everything(study, engine)
    assert sorted(folded.replace("─", "").split()) == sorted(whole.replace("─", "").split())
    assert "nan" not in folded.replace("nanova", "")
    assert "None" not in folded
