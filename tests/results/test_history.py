import numpy as np
import openpyxl
import pytest
from known import codes, estimate, interval, readings, simulated, write_long
from scipy import stats

import bayesgauge as bg

STUDY = bg.Study.from_anova(10, 3, 73, 1, 50)


def compare(*history, study=STUDY, **options):
    return bg.compare(study, history=list(history), engine="exact", draws=10, **options)


def pieces(result):
    return result.to_dict()["history"]["pieces"]


def test_an_earlier_study_pools_its_weighted_sum_of_squares():
    result = compare(bg.Previous(bg.Study.from_anova(20, 3, 900, 1.5), weight=0.5, doubt=0))
    assert estimate(result, "var_error", "joint-reml") == pytest.approx(50 / 40)
    assert interval(result, "var_error", "bayes") == pytest.approx(
        50 / stats.chi2.isf([0.025, 0.975], 40), rel=1e-4
    )
    assert result.to_dict()["history"]["worth"]["readings"] == 20


def test_plain_names_use_the_study_alone():
    alone, result = compare(), compare(bg.Baseline(n=200, sd=5))
    assert interval(result, "rho", "exact") == pytest.approx(interval(alone, "rho", "exact"))
    before, after = interval(alone, "pct_rr", "bayes"), interval(result, "pct_rr", "bayes")
    assert interval(result, "pct_rr", "bayes-study-only") == pytest.approx(before)
    assert result.to_dict()["history"]["narrowing"]["pct_rr"] == pytest.approx(
        1 - np.ptp(after) / np.ptp(before)
    )
    assert not codes(result)


def test_a_trusted_baseline_is_worth_about_its_size_in_units():
    assert compare(bg.Baseline(n=101, sd=5, doubt=0)).to_dict()["history"]["worth"][
        "units"
    ] == pytest.approx(100, rel=0.1)


def test_a_baseline_is_the_same_from_readings_a_file_or_its_summary(tmp_path):
    values = np.random.default_rng(0).normal(50, 5, 40).round(3)
    (tmp_path / "line.csv").write_text("Reading\n" + "\n".join(map(str, values)) + "\n")
    forms = [
        bg.Baseline(n=40, sd=values.std(ddof=1), mean=values.mean()),
        bg.Baseline([*values, np.nan]),
        bg.Baseline(tmp_path / "line.csv"),
    ]
    for form in forms:
        (piece,) = pieces(compare(form))
        assert [piece["df"], piece["mean_square"], piece["mean"]] == pytest.approx(
            [39, values.var(ddof=1), values.mean()]
        )
    twice = compare(*forms)
    assert (len(pieces(twice)), codes(twice)) == (1, ["history-repeated"])


def test_a_datasheet_puts_its_probability_in_its_range():
    (piece,) = bg.Datasheet(sd_error=(0.5, 1.5), prob=0.9).evidence()
    law = stats.invgamma(piece.df / 2, scale=piece.df * piece.mean_square / 2)
    assert law.cdf([0.25, 2.25]) == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize(
    ("piece", "code"),
    [
        (bg.Baseline(n=200, sd=15), "history-conflict"),
        (bg.Baseline(n=200, sd=2, doubt=0), "history-conflict"),
        (bg.Datasheet((0.2, 0.3)), "history-conflict"),
        (bg.Baseline(n=200, sd=0.4), "baseline-too-tight"),
        (bg.Baseline(n=200, sd=5, mean=60), "mean-moved"),
    ],
)
def test_conflicts_are_reported(piece, code):
    assert codes(compare(piece)) == [code]


def test_a_verdict_cannot_rest_on_conflicting_history():
    result = compare(bg.Baseline(n=500, sd=20, doubt=0))
    assert result.verdict["acceptable"] > 0.99
    assert result.decision["class"] == "undecided"


@pytest.mark.slow
def test_yearly_studies_chain_and_count_once(tmp_path):
    first, second, third = (simulated(seed=seed) for seed in (1, 2, 3))
    compare(bg.Baseline(n=90, sd=5), bg.Datasheet((0.5, 2)), study=first).save(tmp_path / "1.nc")
    compare(bg.Previous(tmp_path / "1.nc", weight=0.5), study=second).save(tmp_path / "2.nc")
    chained = compare(bg.Previous(tmp_path / "2.nc", weight=0.5), study=third)
    assert [(p["kind"], p["weight"]) for p in pieces(chained)] == [
        ("previous", 0.5),
        ("previous", 0.25),
        ("datasheet", 0.25),
    ]
    assert [p["mean_square"] for p in pieces(chained)[:2]] == [
        second.stats.ms_error,
        first.stats.ms_error,
    ]

    raw = write_long(tmp_path / "1.csv", readings(seed=1))
    again = compare(
        bg.Previous(tmp_path / "2.nc"),
        bg.Previous(raw),
        bg.Previous(tmp_path / "1.nc"),
        study=third,
    )
    assert (len(pieces(again)), "history-repeated" in codes(again)) == (3, True)
    whole = compare(bg.Previous(tmp_path / "1.nc", shares="all"), study=second)
    assert [(p["kind"], p["c"]) for p in pieces(whole)] == [
        ("previous", 0),
        ("previous-process", 3),
        ("baseline", 1),
        ("datasheet", 0),
    ]


def test_the_study_cannot_be_its_own_history():
    y = readings()
    study = bg.Study.from_array(y)
    for piece in (
        bg.Previous(study),
        bg.Previous(compare(study=study)),
        bg.Previous(bg.Study.from_array(y[:6, :2])),
        bg.Baseline(y),
    ):
        with pytest.raises(bg.InputError, match="twice"):
            compare(piece, study=study)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: bg.Baseline(n=50, sd=-1), "sd must be above 0"),
        (lambda: bg.Baseline(n=1, sd=1), "n must be at least 2"),
        (lambda: bg.Baseline(n=50), "both n and sd"),
        (lambda: bg.Baseline([1, 2], n=2), "not both"),
        (lambda: bg.Baseline([3, 3, 3]), "all the same"),
        (lambda: bg.Baseline(n=9, sd=1, weight=0), "weight must be above 0 and at most 1"),
        (lambda: bg.Baseline(n=9, sd=1, weight=1.5), "weight"),
        (lambda: bg.Baseline(n=9, sd=1, doubt=1), "doubt"),
        (lambda: bg.Datasheet((2, 1)), "high end"),
        (lambda: bg.Datasheet(2), "must be a range"),
        (lambda: bg.Previous([[1, 2]]), "Make a Study"),
        (lambda: bg.Previous(STUDY, shares="process"), "gauge, all"),
        (lambda: compare(bg.Previous("absent.csv")), "absent.csv"),
    ],
)
def test_bad_history(make, cause):
    with pytest.raises(bg.InputError, match=cause):
        make()


def test_parts_of_the_study_cannot_be_its_history():
    y = readings().round(2)
    study = bg.Study.from_array(y)
    table = bg.Study.from_anova(10, 3, float(study.stats.ms_unit), float(study.stats.ms_error))
    for piece in (
        bg.Baseline(y[:, 0]),
        bg.Previous(bg.Study.from_array(y[1:])),
        bg.Previous(table),
    ):
        with pytest.raises(bg.InputError, match="twice"):
            compare(piece, study=study)


def test_a_table_without_a_mean_is_not_taken_to_have_mean_zero():
    table = bg.Study.from_anova(10, 3, 73, 1)
    other = bg.Previous(bg.Study.from_anova(10, 3, 60, 1), shares="all")
    result = compare(other, bg.Baseline(n=50, sd=5, mean=50), study=table, lsl=30, usl=70)
    assert (codes(result), len(pieces(result))) == ([], 3)
    assert result.to_dict()["risk"]["process_mean"] == "centred"
    with pytest.raises(bg.InputError, match="needs the study's mean"):
        compare(study=table, usl=70)


def test_a_typo_in_a_baseline_is_pointed_out():
    values = np.random.default_rng(0).normal(50, 5, 150)
    assert not codes(compare(bg.Baseline(values)))
    assert codes(compare(bg.Baseline([*values, 120.5]))) == ["baseline-outlier"]


def test_history_of_another_column_or_in_other_units(tmp_path):
    study = bg.read_study(write_long(tmp_path / "now.csv", readings(), "Part,Bore (mm)"))

    def earlier(header, **read):
        path = write_long(tmp_path / "old.csv", readings(seed=1), f"Part,{header}")
        return codes(compare(bg.Previous(path, read=read), study=study))

    assert earlier("bore") == earlier("Measurement") == earlier("Depth", value="Depth") == []
    assert earlier("Depth") == ["history-other-column"]
    with pytest.raises(bg.InputError, match="is in in, and the study in mm"):
        earlier("Bore (in)")


def test_the_order_of_baselines_does_not_matter():
    both = [bg.Baseline(n=10, sd=5, mean=53), bg.Baseline(n=1000, sd=5, mean=50)]
    one, other = (
        compare(*history, usl=62).to_dict()["risk"]["risks"] for history in (both, both[::-1])
    )
    assert one["false_accept"]["estimate"] == other["false_accept"]["estimate"]


def test_classical_risks_use_the_study_alone_under_every_engine():
    def risk(**options):
        found = bg.compare(STUDY, usl=62, **options).to_dict()["risk"]
        return found["risks"]["false_accept"]["estimate"]

    stale = [bg.Baseline(n=200, sd=15)]
    alone = risk(engine="none")
    assert risk(engine="none", history=stale) == risk(engine="exact", history=stale) == alone


@pytest.mark.parametrize("kind", ["baseline", "previous", "type 1"])
def test_hidden_rows_in_a_file_of_history_are_named(kind, tmp_path):
    values = readings(seed=1).round(3)
    rows = [["Part", "Reading"], *([f"P{i}", x] for i, row in enumerate(values) for x in row)]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row if kind == "previous" else row[1:])
    book.active.row_dimensions[4].hidden = True
    book.save(path := tmp_path / "history.xlsx")
    piece, flag = (bg.Baseline, "baseline") if kind == "baseline" else (bg.Previous, "previous")
    (notice,) = (x for x in compare(piece(path)).warnings if x.code == "history-file")
    assert "hides row 4." in notice.message
    assert f"--{flag}-read" in notice.message
    assert "history-file" not in codes(compare(piece(path, read={"rows": "2-3,5-31"})))
