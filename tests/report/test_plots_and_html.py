import base64
import datetime
import html
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from known import (
    DYESTUFF2,
    RAIL,
    SAVED,
    crossed_readings,
    interval,
    readings,
    simulated,
    write_long,
)
from matplotlib import pyplot
from scipy import stats

import bayesgauge as bg
from bayesgauge.report.plots.kinds import CAPTIONS

pytestmark = pytest.mark.slow

NAME = "<script>document.title='run'</script> $x$ 测量"
INFO = {"Gauge": "<b>M-7</b>", "σ_u": "1e-05 units", "Date": datetime.date(2026, 3, 2)}
CROSSED = crossed_readings((10, 3, 3)).round(2)
LABELS = ["$x$", "$a^", "<b>", "\\$", "063", "\x1b"]


@pytest.fixture(scope="module")
def result():
    study = bg.Study.from_array(RAIL, LABELS, name=NAME)
    return bg.compare(
        study, engine="exact", lsl=0, usl=130, history=[bg.Baseline(n=50, sd=25)], sensitivity=True
    )


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "r.html"
    result.report(path)
    return path


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def crossed():
    study = bg.Study.from_array(CROSSED, operators=["_A", "$x$", "σ_u"], name=NAME)
    history = [bg.Baseline(n=50, sd=5)]
    return bg.compare(study, engine="exact", lsl=20, usl=80, history=history, info=INFO)


@pytest.mark.parametrize("kind", [kind for kind in CAPTIONS if kind != "factors"])
def test_each_plot_draws_on_the_axes_given(crossed, kind):
    result, (figure, ax) = crossed, pyplot.subplots()
    assert result.plot(kind, ax=ax) is figure
    figure.canvas.draw()
    assert ax.has_data()
    assert ax.get_ylabel()


def test_plots_show_the_numbers_of_the_result(result):
    lines = result.plot().axes[0].lines
    assert lines[0].get_xdata() == pytest.approx(interval(result, "pct_rr", "exact"))
    assert lines[2].get_xdata() == pytest.approx(interval(result, "pct_rr", "bayes"))
    x, y = result.plot("posterior").axes[0].collections[0].get_paths()[0].vertices.T
    assert abs(np.trapezoid(y, x)) == pytest.approx(1, abs=0.002)
    # The tabled D4 and A2 for subgroups of 3.
    mean_range = np.ptp(RAIL, axis=1).mean()
    assert result.plot("range").axes[0].patches[2].get_data().values == pytest.approx(
        2.574 * mean_range, rel=1e-3
    )
    assert result.plot("mean").axes[0].patches[2].get_data().values == pytest.approx(
        66.5 + 1.023 * mean_range, rel=1e-3
    )


def test_plots_of_operators_show_their_readings(crossed):
    lines = crossed.plot("interaction").axes[0].lines
    assert np.array([line.get_ydata() for line in lines]) == pytest.approx(CROSSED.mean(axis=2).T)
    assert crossed.plot("operators").axes[0].lines[1].get_ydata() == pytest.approx(
        CROSSED.mean((0, 2))
    )
    assert crossed.plot("readings").axes[0].lines[1].get_ydata() == pytest.approx(
        CROSSED.mean((1, 2))
    )
    # A bias has the variance MS(interaction) × (1 − 1/3) / 30, on 18 degrees of freedom.
    cells = CROSSED.mean(axis=2)
    left = cells - cells.mean(0) - cells.mean(1)[:, None] + cells.mean()
    half = stats.t.ppf(0.975, 18) * np.sqrt(3 * (left**2).sum() / 18 * (2 / 3) / 30)
    bias = cells[:, 0].mean() - cells.mean()
    assert crossed.plot("bias").axes[0].lines[1].get_xdata() == pytest.approx(
        [bias - half, bias + half]
    )


def test_page_one_has_the_engineers_table_and_the_users_text(crossed, tmp_path):
    crossed.report(tmp_path / "r.html")
    first, rest = (tmp_path / "r.html").read_text(encoding="utf-8").split("</section>")
    for name, value in INFO.items():
        assert f"<dt>{name}</dt><dd>{html.escape(str(value))}</dd>" in first
    v = {name: x["reml"] for name, x in crossed.to_dict()["estimates"].items()}
    cells = re.findall(r"<td>(.*?)</td>", first.split(">Repeatability</th>")[1])[:5]
    sd, total = v["sd_error"], v["sd_total"]
    expected = [sd, 6 * sd, 100 * (sd / total) ** 2, 100 * 6 * sd / 60, 100 * sd / total]
    assert list(map(float, cells)) == pytest.approx(expected, rel=0.005)
    for words in ("Distinct categories", "Next step", "Signature", "which AIAG calls"):
        assert words in first
    assert "Repeatability variance, σ²<sub>ε</sub>" in rest
    assert '<th scope="row">σ_u</th>' in rest  # the operator of that name
    assert all(f"<td>{y:.2f}</td>" in rest for y in CROSSED.ravel())


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_an_old_saved_result_gets_page_one(path, monkeypatch, tmp_path):
    loaded = bg.load(path)
    if isinstance(loaded, xr.Dataset):  # a simulation, which has no report
        return
    monkeypatch.setattr("bayesgauge.report.html.image", lambda draw: draw() and "")
    loaded.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("Next step" in page) != ("No verdict" in page)


def test_axes_carry_the_users_units(tmp_path):
    result = bg.compare(
        bg.read_study(write_long(tmp_path / "s.csv", RAIL, "Part,Bore (mm)")), engine="none"
    )
    assert result.plot("readings").axes[0].get_ylabel() == "Bore (mm)"
    assert result.plot().axes[1].get_ylabel() == "Repeatability,\n$\\sigma_\\epsilon$ (mm)"


@pytest.mark.parametrize(
    ("kind", "cause"),
    [("history", "needs history"), ("range", "needs the readings"), ("pie", "Choose from")],
)
def test_a_plot_that_cannot_be_drawn_says_why(kind, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.compare(bg.Study.from_anova(9, 2, 9, 1), engine="exact").plot(kind)


def test_the_report_is_self_contained_with_the_verdict_first(result, page):
    text = page.read_text(encoding="utf-8")
    assert re.findall(r"<h2>(.*?)</h2>", text) == [
        "Charts",
        "History",
        "Risks",
        "Warnings and checks",
        "Methods",
        "The readings",
        "How to reproduce it",
    ]
    assert text.index("which AIAG calls") < text.index("Chance that it is") < text.index("<h2>")
    assert all(link.startswith("data:image/") for link in re.findall(r'(?:src|href)="(.*?)"', text))
    assert "<script" not in text
    images = [base64.b64decode(data).decode() for data in re.findall(r"base64,(.*?)\"", text)]
    assert len(images) == len(CAPTIONS) - 4  # those of operators
    assert all(f">{html.escape(label)}</text>" in images[4] for label in [*LABELS[:5], r"\x1b"])


def test_a_loaded_result_reports_like_a_fresh_one(result, page, tmp_path):
    result.save(tmp_path / "r.nc")
    bg.load(tmp_path / "r.nc").report(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_bytes() == page.read_bytes()


def test_the_recipe_in_the_report_reproduces_the_result(tmp_path):
    study = bg.read_study(write_long(tmp_path / "s.csv", readings().round(2)))
    options = {
        "prior": bg.Prior(sd_error=bg.LogNormal(1, 0.4)),
        "thresholds": {"pct_rr": (5, 25)},
        "ci_prob": 0.9,
    }
    result = bg.compare(
        study, engine="exact", usl=70, history=[bg.Baseline(n=40, sd=5, weight=0.5)], **options
    )
    result.report(tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    namespace = {}
    exec(html.unescape(re.search(r"<pre>(.*?)</pre>", text, re.S)[1]), namespace)
    xr.testing.assert_allclose(namespace["result"].table, result.table)
    assert namespace["result"].decision["sentence"] == result.decision["sentence"]
    assert study.source.sha256 in text


def test_a_notebook_shows_the_headline_table(result):
    shown = result._repr_html_()
    row = next(line for line in repr(result).splitlines() if line.startswith("%R&R"))
    assert "".join(f"<td>{cell}</td>" for cell in re.split(r"\s{2,}", row)[1:]) in shown
    assert "<script" not in shown


def test_a_batch_report_leads_to_each_study(tmp_path):
    studies = {
        NAME: bg.Study.from_array(DYESTUFF2),
        "table": bg.Study.from_anova(9, 2, 900, 1),
        "flat": bg.Study.from_array([[1, 1]] * 2),
    }
    batch = bg.compare_many(studies)
    batch.report(tmp_path / "b.html")
    text = (tmp_path / "b.html").read_text(encoding="utf-8")
    assert (
        re.findall(r'href="#(study-\d)"', text)
        == re.findall(r'id="(study-\d)"', text)
        == ["study-1", "study-2"]
    )
    assert "<script" not in text + batch._repr_html_()
    assert "Not analysed" in text
    assert [
        label.get_text()
        for label in bg.compare_many([simulated()]).plot().axes[0].get_yticklabels()
    ] == ["study"]


PROBE = """<iframe src="r.html" style="width: 360px; height: 600px; border: 0" onload="
const page = this.contentDocument;
document.body.textContent = JSON.stringify({
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  pictures: [...page.images].filter(image => image.naturalWidth > 0).length,
  title: page.title.length,
})"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_report_fits_a_phone_and_page_one_fits_a_sheet(page, tmp_path):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def chromium(*words):
        command = [
            "chromium",
            *flags.split(),
            *as_root,
            f"--user-data-dir={tmp_path / 'profile'}",
            *words,
        ]
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=120
        ).stdout

    probe = page.with_name("probe.html")
    probe.write_text(PROBE)
    dom = chromium("--allow-file-access-from-files", "--dump-dom", probe.as_uri())
    assert f'{{"overflow":0,"pictures":{len(CAPTIONS) - 4},"title":{len(NAME)}}}' in dom

    # The fullest page one: operators, limits, history, and more fields and warnings than fit.
    values = 1e-5 * crossed_readings((5, 3, 2), sds=(2, 3, 0, 1), missing=0.2)
    history = [bg.Baseline(n=99, sd=1e-7), bg.Datasheet((1, 2)), bg.Datasheet((3, 4))]
    info = {f"Field number {i}": "Long text " * i for i in range(20)}
    study = bg.Study.from_array(values, name="A long name " * 20)
    bg.compare(study, engine="exact", lsl=1, usl=2, history=history, info=info).report(
        tmp_path / "full.html"
    )
    # The same with further factors, and for a precision study.
    levels = pd.DataFrame(np.indices((5, 3, 2, 2, 2)).reshape(5, -1).T + 1)
    frame = levels.set_axis(["Part", "Operator", "Measuring station", "Side", "Trial"], axis=1)
    frame["Value"] = 1e-5 * np.random.default_rng(0).normal(100 + frame["Part"])
    study = bg.read_study(frame[3:], factors="Side", fixed="Measuring station")
    expanded = bg.compare(study, engine="exact", lsl=1, usl=2, history=history, info=info)
    expanded.report(tmp_path / "expanded.html")
    frame = frame.set_axis(["Lab", "Day", "Run", "A", "B", "Value"], axis=1).drop(
        columns=["A", "B"]
    )
    claims = {"error": "0.1%", "within_lab": "0.2%", "total": "0.3%"}
    bg.precision(frame, claims=claims, history=history[1:], info=info).report(tmp_path / "lab.html")

    papers = {"A4": [595, 842], "letter": [612, 792]}
    for name, paper in [("full", "A4"), *((x, "letter") for x in ("full", "expanded", "lab"))]:
        first = (tmp_path / f"{name}.html").read_text(encoding="utf-8").split("</section>")[0]
        sheet = tmp_path / f"{paper}.html"
        sheet.write_text(first.replace("@page {", f"@page {{ size: {paper};"), encoding="utf-8")
        chromium(f"--print-to-pdf={tmp_path / 'r.pdf'}", sheet.as_uri())
        sheets = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", (tmp_path / "r.pdf").read_bytes())
        assert np.array(sheets, dtype=float) == pytest.approx(np.array([papers[paper]]), abs=1), (
            name
        )
