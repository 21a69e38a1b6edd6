"""`bg.type1` and `bg.linearity`: their results, saved files, reports and history."""

import html
import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from standards_cases import readings

import bayesgauge as bg
from bayesgauge.report.terminal import HEIGHT, WIDTH

MASTER = readings(25, 6.001, 0.001).round(4)
REFERENCES = [2.0, 4.0, 6.0, 8.0]
STANDARDS = np.array([readings(10, 1.001 * x, 0.002) for x in REFERENCES]).round(4)
PARTS = np.array([readings(3, x, 0.0011) for x in readings(10, 6, 0.01)]).round(4)
CASES = {
    "capable": lambda: bg.type1(
        MASTER, reference=6.001, lsl=5.96, usl=6.04, info={"Gauge": "<M7>"}
    ),
    "undecided": lambda: bg.type1(MASTER, reference=6.001, tolerance=0.048, prior="half-t"),
    "biased": lambda: bg.type1(MASTER, reference=6.007, tolerance=0.08, reference_sd=1e-4),
    "noisy": lambda: bg.type1(MASTER, reference=6.002, tolerance=0.02, engine="none"),
    "bias study": lambda: bg.type1(MASTER, reference=6.0),
    "no reference": lambda: bg.type1(MASTER, tolerance=0.08),
    "nothing given": lambda: bg.type1(MASTER),
    "two readings": lambda: bg.type1([6.001, 6.003], reference=6, tolerance=0.08),
    "tied": lambda: bg.type1([6.0] * 25, reference=6, tolerance=0.08),
    "history": lambda: bg.type1(
        MASTER, reference=6.001, tolerance=0.05, history=bg.Datasheet((0.0007, 0.0013))
    ),
    "line": lambda: bg.linearity(STANDARDS, reference=REFERENCES, tolerance=0.1, max_bias=0.01),
    "line alone": lambda: bg.linearity(STANDARDS[:2], reference=REFERENCES[:2]),
    "line tied": lambda: bg.linearity([[2.0] * 5, [4.01] * 5, [6.0] * 5], reference=[2, 4, 6]),
    "long line": lambda: bg.linearity(
        [readings(3, x, 0.01) for x in range(30)], reference=range(30), tolerance=1
    ),
}


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_result_fits_a_screen_and_is_the_same_once_saved(case, tmp_path):
    result = CASES[case]()
    screen = repr(result).partition("Warning [")[0].splitlines()
    assert len(screen) <= HEIGHT + 1
    assert max(map(len, screen)) <= WIDTH
    assert not re.search(r"\b(nan|inf|None)\b", repr(result) + result._repr_html_())
    assert all(
        x is not None for row in result.to_dict()["estimates"].values() for x in row.values()
    )

    result.save(tmp_path / "result.nc")
    loaded = bg.load(tmp_path / "result.nc")
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    assert repr(loaded) == repr(result)
    assert np.array_equal(loaded.study.data.values, result.study.data.values)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["capable", "tied", "line", "line tied"])
def test_the_report_has_the_answer_its_chart_and_a_line_to_sign(case, tmp_path):
    result = CASES[case]()
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    first = page[page.index('<section class="first">') : page.index("</section>")]
    assert result.decision["sentence"].partition(".")[0] in first
    assert ("Run chart" if result.study.design == "type1" else "confidence band") in first
    assert "Signature" in first
    assert "<M7>" not in page


def test_the_run_chart_has_its_lines_at_a_tenth_of_the_tolerance():
    lines = CASES["capable"]().plot("run").axes[0].lines
    assert lines[0].get_ydata() == pytest.approx(MASTER)
    assert [line.get_ydata()[0] for line in lines[-2:]] == pytest.approx([6.009, 5.993])
    with pytest.raises(bg.InputError, match="needs several standards"):
        CASES["capable"]().plot("bias")


def test_the_run_chart_of_readings_that_tie_is_scaled_to_its_lines():
    low, high = CASES["tied"]().plot("run").axes[0].get_ylim()
    assert 5.99 < low < 5.992
    assert 6.008 < high < 6.01


def test_an_estimate_just_under_the_bar_does_not_read_as_on_it():
    result = bg.type1(readings(25, 6, 0.001), reference=6, tolerance=0.03 * 1.3296)
    assert (
        "Cg is 1.3296 and Cgk is 1.3296, so by the usual rule the gauge fails"
        in result.decision["sentence"]
    )


def test_the_draws_are_those_of_the_table():
    result = pickle.loads(pickle.dumps(CASES["line"]()))
    posterior, summary = result.datatree["posterior"], result.summary()
    assert posterior["standard_bias"]["reference"].values.tolist() == REFERENCES
    for name, median in summary["median"].items():
        assert float((posterior[name] < median).mean()) == pytest.approx(
            0.5, abs=4 * 0.5 / 4000**0.5
        )
    assert "cgk" in result.idata.posterior


def test_a_record_that_has_lost_a_key_is_refused(tmp_path):
    tree = CASES["capable"]().datatree.copy()
    record = json.loads(tree.attrs["record"])
    del record["decision"]["withheld"]
    tree.attrs["record"] = json.dumps(record)
    tree.to_netcdf(tmp_path / "damaged.nc", engine="h5netcdf")
    with pytest.raises(bg.InputError, match="damaged"):
        bg.load(tmp_path / "damaged.nc")


@pytest.fixture
def many(tmp_path):
    frame = pd.DataFrame({"Good": MASTER, "=Biased": MASTER + 10.007, "Open": MASTER * 2})
    frame = frame.assign(Unlisted=MASTER + 1, Broken=[*MASTER[:-1], "x"]).round(4)
    frame.to_csv(tmp_path / "many.csv", index=False)
    frame.drop(columns="Broken").T.add_prefix("Trial ").to_csv(
        tmp_path / "rows.csv", index_label="Feature"
    )
    limits = (
        "Feature,Reference,LSL,USL\nGood,6.001,5.96,6.04\n=Biased,16.001,15.96,16.04\nOpen,12,,13\n"
    )
    (tmp_path / "limits.csv").write_text(limits)
    return lambda name="many.csv", **more: bg.type1(
        tmp_path / name, limits=tmp_path / "limits.csv", **more
    )


def test_many_characteristics_are_ranked_saved_and_reported(many, tmp_path):
    batch = many()
    summary = batch.summary()
    assert list(summary.index) == ["=Biased", "Good", "Open", "Unlisted", "Broken"]
    assert list(summary["verdict"][:2]) == ["unacceptable", "acceptable"]
    assert list(summary["warnings"][2:4]) == ["one-limit", "limits-missing no-reference"]
    assert summary.loc["Good", "cg_estimate"] == pytest.approx(0.016 / (6 * MASTER.std(ddof=1)))
    pd.testing.assert_frame_equal(many("rows.csv").summary(), summary[:4], rtol=1e-6)

    batch.save(tmp_path / "batch.nc")
    loaded = bg.load(tmp_path / "batch.nc")
    assert loaded.to_dicts() == batch.to_dicts()
    xr.testing.assert_identical(loaded.table, batch.table)
    for _ in range(2):  # It may replace its own earlier output.
        loaded.to_csv(tmp_path / "ranking.csv")
    assert "\n'=Biased," in (tmp_path / "ranking.csv").read_text(encoding="utf-8")
    assert len(loaded.plot().axes[0].get_yticklabels()) == 2


@pytest.mark.parametrize("file", ["many.csv", "rows.csv"])
def test_the_code_in_a_report_gives_that_characteristic_again(many, file, tmp_path):
    result = many(file, prior="half-t", history=bg.Datasheet((0.0007, 0.0013)))["=Biased"]
    result.report(tmp_path / "report.html")
    page, namespace = (tmp_path / "report.html").read_text(encoding="utf-8"), {}
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]), namespace)
    pd.testing.assert_frame_equal(namespace["result"].summary(), result.summary())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"usl": 6.03}, "only one limit.*--tolerance"),
        ({"reference": "Master"}, "reference must be a finite number"),
        ({"reference_sd": -1}, "at least 0"),
        ({"percent": 0.2}, "such as 20"),
        ({"history": bg.Baseline(n=50, sd=1)}, "has no process"),
        ({"prior": bg.Prior(sd_unit=bg.HalfNormal(1))}, "sd_error alone"),
        ({"sheet": 2}, "Leave out sheet"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.type1(MASTER, **options)


def test_a_study_of_standards_gets_no_gauge_verdict():
    result = CASES["line"]()
    with pytest.raises(bg.InputError, match=r"bayesgauge\.linearity"):
        bg.compare(result.study)
    assert bg.linearity(result.study).summary().equals(result.summary())


def pieces_of(result):
    return [(x["df"], x["mean_square"]) for x in result.to_dict()["history"]["pieces"]]


def test_a_saved_type1_study_sharpens_the_gauge_study_that_follows(tmp_path):
    CASES["capable"]().save(tmp_path / "master.nc")
    study = bg.Study.from_array(PARTS)
    result = bg.compare(study, engine="exact", history=[bg.Previous(tmp_path / "master.nc")])
    assert pieces_of(result) == [(24, pytest.approx(MASTER.var(ddof=1)))]
    assert result.to_dict()["history"]["narrowing"]["var_error"] > 0.1
    with pytest.raises(bg.InputError, match="no process to share"):
        bg.compare(study, history=[bg.Previous(tmp_path / "master.nc", shares="all")])


@pytest.mark.parametrize("shape", ["series", "standards", "parts", "rows of parts", "qdas"])
def test_any_earlier_file_gives_its_repeatability(shape, tmp_path):
    table = {"standards": STANDARDS, "parts": PARTS, "rows of parts": PARTS}.get(
        shape, MASTER[None]
    )
    unit, _ = np.indices(table.shape).reshape(2, -1)
    text = {
        "series": pd.Series(MASTER, name="Value").to_csv(index=False),
        "standards": pd.DataFrame({"Reference": 2 * unit + 2, "Value": table.ravel()}).to_csv(
            index=False
        ),
        "parts": pd.DataFrame({"Sample": unit + 1, "Value": table.ravel()}).to_csv(index=False),
        "rows of parts": pd.DataFrame(PARTS).add_prefix("Trial ").to_csv(index_label="Part"),
        "qdas": "K0100 1\nK2002/1 Bore\nK2202/1 1\n" + "".join(f"{x}\n" for x in MASTER),
    }[shape]
    (tmp_path / "earlier").write_text(text)
    history = [bg.Previous(tmp_path / "earlier")]
    expected = [(table.size - len(table), pytest.approx(table.var(axis=1, ddof=1).mean()))]
    assert pieces_of(bg.type1(readings(20, 6, 0.001), history=history)) == expected
    today = bg.Study.from_array(PARTS * 1.01)
    assert pieces_of(bg.compare(today, engine="none", history=history)) == expected


def test_each_characteristic_takes_its_own_history(many, tmp_path):
    many().save(tmp_path / "earlier.nc")
    today = pd.DataFrame({"Open": readings(20, 12, 0.002), "Good": readings(20, 6, 0.001)})
    for file in ("earlier.nc", "many.csv", "rows.csv"):
        batch = bg.type1(today, history=bg.Previous(tmp_path / file))
        assert pieces_of(batch["Good"]) == [(24, pytest.approx(MASTER.var(ddof=1)))]
        assert pieces_of(batch["Open"]) == [(24, pytest.approx(4 * MASTER.var(ddof=1)))]


def test_a_study_is_never_its_own_history():
    earlier = bg.type1(MASTER[:15])
    with pytest.raises(bg.InputError, match="same readings"):
        bg.type1(MASTER, history=bg.Previous(earlier))
    assert len(pieces_of(bg.type1(MASTER[::-1], history=bg.Previous(earlier)))) == 1


def test_the_commands(run, tmp_path):
    (tmp_path / "master.csv").write_text(pd.Series(MASTER).to_csv(index=False, header=False))
    words = ["type1", "master.csv", "--reference", 6.001, "--tolerance", 0.08]
    printed = run(*words, "--save", "master.nc", "--percent", 15, "--kappa", 4)
    assert f"Cg is {0.15 * 0.08 / (4 * MASTER.std(ddof=1)):.2f} " in printed.stdout
    assert run("show", "master.nc").stdout == printed.stdout
    assert run(*words, "--csv", "master.csv").exit_code == 2

    piped = pd.DataFrame(STANDARDS.T, columns=REFERENCES).to_csv(index=False)
    printed = run(
        "linearity", "-", "--max-bias", 0.02, "--previous", "master.nc", "--json", stdin=piped
    )
    record = json.loads(printed.stdout)
    assert record["estimates"]["slope"]["classical"] == pytest.approx(0.001, rel=1e-2)
    assert (record["study"]["design"], record["decision"]["class"]) == ("linearity", "acceptable")


def test_the_manual_shows_real_output(run):
    root = Path(__file__).parents[2]
    page = (root / "docs/standards.md").read_text(encoding="utf-8")
    command, shown = re.search(
        r"```sh\nbayesgauge (.*?)\n```\n\n```text\n(.*?)```", page, re.S
    ).groups()
    words = [root / word if word.startswith("examples/") else word for word in command.split()]
    assert shown in run(*words).stdout


def test_a_question_offers_commands_that_work(run, tmp_path):
    np.savetxt(tmp_path / "block.csv", MASTER.reshape(5, 5), "%.4f", ";")
    asked = run("type1", "block.csv", "--reference", 6)
    offers = re.findall(r"^ +bayesgauge (.*)", asked.stderr, re.M)
    assert (asked.exit_code, len(offers)) == (2, 3)
    assert "25 readings of one standard" in run(*offers[-1].split()).stdout


def test_a_stream_can_be_asked_about():
    with pytest.raises(bg.InputError, match="--header 1"):
        bg.linearity(io.StringIO("2.01,4.02\n2.02,4.01\n2.03,4.03\n2.01,4.04\n"))
