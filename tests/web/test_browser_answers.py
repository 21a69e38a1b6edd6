"""From data to an answer and its downloads, in Chromium. The command line is the oracle."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from page_server import EXAMPLES, long_work
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("page")


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


def by_command(user, run, *flags):
    outcome = run(*shlex.split(user.page.input_value("#command"))[1:], *flags)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def assert_the_command_gives_the_same_json(user, run, folder):
    from_page = lines(user.download("JSON", folder).read_text(encoding="utf-8"))
    assert from_page == lines(by_command(user, run, "--json"))
    return from_page


@pytest.mark.parametrize(
    ("example", "count", "design"),
    [
        ("Two fixtures", "10 parts × 3 operators × 2 fixtures × 2 trials", "expanded"),
        ("One standard", "50 readings of one standard", "type1"),
        ("Five standards", "60 readings of 5 standards", "linearity"),
        ("Glucose over 20 days", "20 days × 2 runs × 2 replicates", "precision"),
    ],
)
def test_each_kind_of_study_gives_what_its_command_gives(
    user, run, tmp_path, example, count, design
):
    user.press(example)
    user.sees(count)
    user.get_answer()
    user.download("The data", tmp_path)
    records = assert_the_command_gives_the_same_json(user, run, tmp_path)
    assert {record["study"]["design"] for record in records} == {design}


def test_a_gauge_study_follows_its_limits_and_history_and_can_be_saved(user, run, tmp_path):
    for name in ("operators.csv", "production.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    user.choose_file(tmp_path / "operators.csv")
    user.sees("10 parts × 3 operators × 3 trials")
    expect(user.page.get_by_label("Estimator")).to_be_hidden()
    user.enter("Gauge or method", "M-7")
    user.get_answer()
    expect(user.report).to_contain_text("No history was used.")

    user.enter("Or the tolerance", "0,3")
    expect(user.page.get_by_role("button", name="JSON")).to_be_disabled()
    user.choose_file(tmp_path / "production.csv", '[aria-labelledby="baseline-label"] .pick')
    expect(user.report).to_contain_text("production.csv")
    expect(user.report).to_contain_text("tolerance 0.3 mm")
    user.has_answer()

    [record] = assert_the_command_gives_the_same_json(user, run, tmp_path)
    assert record["info"] == {"Gauge": "M-7"}
    by_command(user, run, "--report", "same.html", "--csv", "same.csv")
    for label, same in (("Report", "same.html"), ("CSV", "same.csv")):
        assert user.download(label, tmp_path).read_bytes() == (tmp_path / same).read_bytes()

    user.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    user.press("Copy")
    copied = user.page.evaluate("navigator.clipboard.readText()")
    assert copied == user.page.input_value("#command")

    user.choose_file(user.download("Saved result", tmp_path))
    expect(user.page.locator("#command")).to_have_value("bayesgauge show operators-result.nc")
    user.has_answer()
    expect(user.report).to_contain_text("M-7")
    [reopened] = assert_the_command_gives_the_same_json(user, run, tmp_path)
    assert reopened["estimates"] == record["estimates"]


def test_a_ranking_opens_the_report_of_the_row_that_was_pressed(user, run, tmp_path):
    user.press("Three characteristics")
    user.sees("3 studies")
    user.get_answer()
    user.download("The data", tmp_path)
    records = assert_the_command_gives_the_same_json(user, run, tmp_path)
    rows = user.page.locator("[data-study]")
    expect(rows).to_have_text([record["name"] for record in records])
    rows.nth(2).click()
    expect(user.page.frame_locator(".opened iframe").locator("h1")).to_contain_text("Length")
    rows.nth(2).click()
    expect(user.page.locator(".opened")).to_have_count(0)


def test_pasted_cells_are_read_and_their_markup_stays_text(user, run, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    rows = [
        "A\t5,1\t8,0",
        "A\t5,2\t8,1",
        "B\t6,3\t8,5",
        "B\t6,1\t8,3",
        "C\t7,0\t9,1",
        "C\t7,1\t9,2",
    ]
    user.paste("\n".join([f"Part\tBore {markup}\tDepth '\"><i>", *rows]))
    user.sees("3 parts × 2 trials")
    expect(user.cell("B1")).to_have_text(f"Bore {markup}")
    user.enter("Gauge or method", markup)
    user.get_answer()
    user.page.locator("[data-study]", has_text="Depth '\"><i>").click()
    opened = user.page.frame_locator(".opened iframe").locator("main")
    expect(opened).to_contain_text(markup)
    assert user.page.locator('i, img[src="x"]').count() == opened.locator('[src="x"]').count() == 0
    user.download("The data", tmp_path)
    assert len(assert_the_command_gives_the_same_json(user, run, tmp_path)) == 2


def test_an_error_takes_the_answer_away_and_keeps_what_was_entered(user):
    user.press("One standard")
    user.sees("50 readings")
    user.enter("Gauge or method", "M-7")
    user.get_answer()
    user.enter("Upper limit", "25,15O")
    expect(user.page.locator("#answer-error")).to_contain_text('"25,15O" is not a number')
    expect(user.page.get_by_label("Upper limit")).to_have_attribute("aria-invalid", "true")
    expect(user.page.locator("#result")).to_be_empty()
    expect(user.page.locator("#downloads")).to_be_hidden()

    user.drop("<b>broken.xlsx", "PK\x03\x04 and no more")
    user.sees("No study was read")
    expect(user.page.locator("#problems")).to_contain_text("<b>broken.xlsx")
    expect(user.page.get_by_label("Upper limit")).to_have_value("25,15O")
    expect(user.page.get_by_label("Gauge or method")).to_have_value("M-7")
    # The example's own reference must not be taken for that of other data.
    expect(user.page.get_by_label("Reference value")).to_have_value("")
    expect(user.page.locator("#carried-over")).to_contain_text("made for earlier data")


def test_a_saved_simulation_is_named_for_what_it_is(user):
    user.choose_file(Path(__file__).parents[1] / "fixtures/format1_simulate.nc")
    expect(user.page.locator("#answer-error")).to_contain_text("a simulation or a plan")


def test_long_work_shows_its_progress_and_can_be_cancelled(user, server):
    user.drop("many.csv", long_work())
    user.sees("300 studies")
    user.enter("Or the tolerance", "9")
    user.page.click("#get-answer")
    expect(user.page.locator("#answer-meter")).to_contain_text("of 300")
    with user.page.expect_response(lambda response: response.request.method == "DELETE"):
        user.page.locator("#answer-meter").get_by_role("button", name="Cancel").click()
    expect(user.page.locator("#waiting")).to_contain_text("Cancelled.")
    expect(user.page.get_by_label("Or the tolerance")).to_have_value("9")
    assert list(server.scratch.iterdir()) == []


def test_two_tabs_do_not_mix(new_user, tmp_path):
    first = new_user()
    second = new_user(first.page.context)
    for user, example in ((first, "master.csv"), (second, "production.csv")):
        user.choose_kind("Type 1")
        user.drop("study.csv", (EXAMPLES / example).read_text())
        user.sees("readings of one standard")
    for user in (first, second):
        user.page.click("#get-answer")
    for user, readings in ((first, 50), (second, 150)):
        user.has_answer()
        [record] = lines(user.download("JSON", tmp_path).read_text(encoding="utf-8"))
        assert record["study"]["readings"] == readings
