"""The next step and the biases: worked out late and once, saved, and shown as they were saved."""

import json
from dataclasses import replace

import numpy as np
import pytest
from known import FIXTURES, crossed_readings, gauge
from matplotlib import pyplot
from saved_files import attribute, copy_of, editing, opened
from scipy import stats

import bayesgauge as bg
from bayesgauge.analysis import deferred
from bayesgauge.analysis.decision import next_step
from bayesgauge.report import advice

pytestmark = pytest.mark.slow


@pytest.fixture
def searched(monkeypatch):
    """List the studies for which further data is searched for. No search finds any."""
    names = []
    monkeypatch.setattr(next_step, "more_data", lambda each: names.append(each.study.name))
    return names


@pytest.fixture
def report_of(monkeypatch, tmp_path):
    """Give a result's report as text, without drawing its plots."""
    monkeypatch.setattr("bayesgauge.report.html.image", lambda draw: "")

    def report(result):
        result.report(tmp_path / "r.html")
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return report


def undecided_studies(count):
    """The first has the least between its parts, and so is the worst."""
    return {f"s{i}": bg.Study.from_anova(10, 3, 40 + i / 10, 1) for i in range(count)}


def test_nothing_is_searched_for_until_it_is_shown_or_saved(searched, report_of, tmp_path):
    result, batch = gauge(24, units=10, draws=10), bg.compare_many(undecided_studies(2))
    for each in (result, batch["s0"]):
        assert each.decision["class"] == "undecided"
        for name in ("table", "verdict", "diagnostics", "datatree", "idata"):
            getattr(each, name)
        each.summary()
        each.to_dict()
    assert set(batch.datatree["records"]) == {"json"}
    batch.summary()
    batch.to_dicts()
    assert searched == []
    result.save(tmp_path / "r.nc")
    report_of(result)
    assert searched == ["study"]


def test_the_saved_biases_and_largest_component_are_the_textbook_ones(tmp_path):
    values = crossed_readings((10, 3, 3), sds=(5, 3, 1, 1))
    study = bg.Study.from_array(values, operators="ABC")
    bg.compare(study, engine="none").save(tmp_path / "r.nc")
    saved = attribute(tmp_path / "r.nc", "deferred")

    # The balanced two-way ANOVA, whose estimates are REML's when all are positive.
    cells = values.mean(axis=2)
    biases, parts = cells.mean(axis=0) - cells.mean(), cells.mean(axis=1) - cells.mean()
    ms_interaction = 3 * np.sum((cells - cells.mean() - biases - parts[:, None]) ** 2) / 18
    half = stats.t.ppf(0.975, 18) * np.sqrt(ms_interaction / 30 * (1 - 1 / 3))
    assert [row["operator"] for row in saved["biases"]] == ["A", "B", "C"]
    for row, bias in zip(saved["biases"], biases, strict=True):
        assert [row["estimate"], *row["interval"]] == pytest.approx(
            [bias, bias - half, bias + half]
        )

    error = values.var(axis=2, ddof=1).mean()
    others = error + (ms_interaction - error) / 3
    operator = biases.var(ddof=1) - ms_interaction / 30
    unit = parts.var(ddof=1) - ms_interaction / 9
    assert saved["next_step"]["largest"] == {
        "term": "operator",
        "share": pytest.approx(operator / (operator + others)),
        "pct_rr_without": pytest.approx(100 * np.sqrt(others / (others + unit))),
    }


def test_a_loaded_result_gives_the_advice_that_was_shown(monkeypatch, tmp_path):
    result = gauge(24, units=10, draws=10)
    result.save(tmp_path / "r.nc")
    shown = advice.next_step(result._assessment)
    assert "smaller would bring" in shown[0]
    assert "To settle" in shown[1]
    monkeypatch.delattr(next_step, "next_step")
    monkeypatch.delattr(next_step, "more_data")
    assert advice.next_step(bg.load(tmp_path / "r.nc")._assessment) == shown


@pytest.mark.parametrize("saved_again", [False, True])
def test_the_numbers_shown_are_those_in_the_file(saved_again, report_of, tmp_path):
    path = copy_of("format3_crossed", tmp_path)
    with editing(path, "deferred") as stored:
        stored["next_step"]["largest"] = {"term": "operator", "share": 0.77, "pct_rr_without": 13}
        stored["more_data"] |= {"kind": "trials", "amount": 7, "readings": 4321}
        stored["more_data"] |= {"assurance": 0.65, "target": 0.6}
        for row, bias in zip(stored["biases"], (-41, 11, 30), strict=True):
            row.update(estimate=bias, interval=[bias - 20, bias + 20])
    if saved_again:
        bg.load(path).save(path)
    loaded = bg.load(path)
    improve, decide = advice.next_step(loaded._assessment)
    assert '"A" reads 71 below "C". That is 77%' in improve
    assert improve.endswith("about 13.")
    assert "cheapest data is 7 more trials (4,321 readings)" in decide
    assert decide.endswith("about 6 in 10.")
    assert "10 to 50" in report_of(loaded)
    figure = loaded.plot("bias")
    drawn = {x for line in figure.axes[0].lines for x in line.get_xdata()}
    pyplot.close(figure)
    assert {-41, 11, 30} <= drawn


@pytest.mark.parametrize(("stored", "searches"), [(None, 0), ("not-worked-out", 1)])
def test_none_is_not_the_same_as_not_worked_out(stored, searches, searched, report_of, tmp_path):
    path = copy_of("format3_crossed", tmp_path)
    with editing(path, "deferred") as record:
        record["more_data"] = stored
    report_of(bg.load(path))
    assert len(searched) == searches


def test_an_older_file_works_them_out_when_they_are_shown(searched, report_of):
    loaded = bg.load(FIXTURES / "format2_gaps.nc")
    assert searched == []
    assert "without it %R&amp;R would be about" in report_of(loaded)
    assert searched == ["study"]


def test_a_batch_saves_the_searches_that_its_report_shows(searched, report_of, tmp_path):
    report_of(bg.compare_many(undecided_studies(32)))
    for_the_report = searched.copy()
    searched.clear()
    bg.compare_many(undecided_studies(32)).save(tmp_path / "b.nc")
    assert searched == for_the_report == [f"s{i}" for i in range(30)]

    texts = opened(tmp_path / "b.nc")["records"]["deferred"].values
    assert [json.loads(text)["more_data"] for text in texts] == [None] * 30 + ["not-worked-out"] * 2
    searched.clear()
    loaded = bg.load(tmp_path / "b.nc")
    report_of(loaded)
    report_of(loaded["s0"])
    report_of(loaded["s31"])
    assert searched == ["s31"]


def test_each_study_of_a_batch_gets_its_own_saved_results():
    path = FIXTURES / "format3_batch.nc"
    tree, batch = opened(path), bg.load(path)
    stored = dict(
        zip(tree["table"]["study"].values, tree["records"]["deferred"].values, strict=True)
    )
    assert list(batch) == ["scores", "gaps", "table", "rail"]
    for name in batch:
        held, expected = batch[name]._assessment.deferred, json.loads(stored[name])
        assert held.next_step.largest.share == expected["next_step"]["largest"]["share"]
        assert [bias.estimate for bias in held.biases] == [
            x["estimate"] for x in expected["biases"]
        ]


def test_a_changed_copy_does_not_inherit_them():
    assessment = gauge(60)._assessment
    assert deferred.next_step(assessment).reduction.pct_rr == 30
    assert (
        deferred.next_step(replace(assessment, table=gauge(20)._assessment.table)).reduction.pct_rr
        == 10
    )
