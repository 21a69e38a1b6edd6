"""Seeing and correcting what was read, in Chromium."""

import json
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from page_server import EXAMPLES
from page_user import TABLET
from playwright.sync_api import expect

from bayesgauge.web.uploads import MAX_BYTES

pytestmark = pytest.mark.xdist_group("page")

READINGS = [[10.1, 10.3, 10.2], [11.6, 11.2, 11.5], [9.0, 9.3, 9.1], [12.4, 12.3, 12.8]]
# By hand: the squares within the four parts sum to 0.02 + 0.26/3 + 0.14/3 + 0.14, on 8 df.
VAR_ERROR = (0.16 + 0.4 / 3) / 8


@pytest.fixture
def form(tmp_path):
    """A sheet with limits on top, and the study in E5:H9, hard against a table of checks."""
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Fill in the next sheet"])
    sheet = book.create_sheet("Study")
    for row in (["Lower limit", 8.5], ["Upper limit", 13.5], [], []):
        sheet.append(row)
    titles = ["Part", "Trial 1", "Trial 2", "Trial 3"]
    sheet.append([*titles, *titles])
    for number, readings in enumerate(READINGS, 1):
        sheet.append([f"M{number}", "ok", 70 + number, "see log", f"P{number}", *readings])
    book.save(tmp_path / "form.xlsx")
    return tmp_path / "form.xlsx"


def test_a_form_has_its_cells_picked_and_its_limits_offered(user, form, run, tmp_path):
    user.choose_file(form)
    expect(user.cell("E6")).to_have_text("P1")
    user.press("Notes")
    expect(user.cell("A1")).to_have_text("Fill in the next sheet")
    user.press("Study")
    expect(user.cell("E6")).to_have_text("P1")
    expect(user.count).not_to_contain_text("4 parts × 3 trials")
    user.drag("E5", "H9")
    user.sees("4 parts × 3 trials")
    for cell, role in {"C6": "left-out", "E6": "unit", "H9": "value"}.items():
        expect(user.cell(cell)).to_have_attribute("data-role", role)
    user.cell("C6").click()
    expect(user.page.locator("#grid-status")).to_contain_text("outside the chosen cells")

    user.enter("Lower limit", "8.5")
    user.get_answer()
    command = user.page.input_value("#command")
    assert command == "bayesgauge rr form.xlsx --sheet Study --range E5:H9 --lsl 8.5"
    record = json.loads(user.download("JSON", tmp_path).read_text(encoding="utf-8"))
    assert record == json.loads(run(*shlex.split(command)[1:], "--json").stdout)
    assert record["estimates"]["var_error"]["anova"] == pytest.approx(VAR_ERROR)


def test_the_keyboard_alone_picks_cells_and_gets_the_answer(user, form):
    def tab_to(selector):
        for _ in range(60):
            if user.page.locator(f"{selector}:focus").count():
                return
            keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {selector}")

    keyboard = user.page.keyboard
    tab_to("#choose")
    with user.page.expect_file_chooser() as chooser:
        keyboard.press("Enter")
    chooser.value.set_files(form)
    expect(user.cell("E6")).to_have_text("P1")
    tab_to("[role=grid]")
    for key in [*["ArrowDown", "ArrowRight"] * 4, "Control+Shift+End", "Enter"]:
        keyboard.press(key)
    user.sees("4 parts × 3 trials")
    tab_to("[name=tolerance]")
    keyboard.type("5\n")
    expect(user.report).to_contain_text("tolerance 5")


def test_a_finger_picks_cells_by_two_corners(new_user, form):
    user = new_user(viewport=TABLET, has_touch=True)
    user.choose_file(form)
    expect(user.cell("E6")).to_have_text("P1")
    user.page.tap("#tap-corners")
    user.cell("E5").tap()
    user.page.locator("#grid").evaluate("grid => grid.scrollTo(9999, 0)")
    user.cell("H9").tap()
    user.sees("4 parts × 3 trials")
    assert user.page.evaluate("document.documentElement.scrollWidth") <= TABLET["width"]


def test_what_is_left_out_has_its_reason_and_stated_limits_wait_to_be_taken(user):
    rows = [f"P{n},{a},{b},{c},{(a + b + c) / 3:.3f}" for n, (a, b, c) in enumerate(READINGS)]
    header = "LSL,8.5\nUSL,13.5\n\nPart,Trial 1,Trial 2,Trial 3,Mean\n"
    user.drop("form.csv", header + "\n".join(rows))
    user.sees("4 parts × 3 trials")
    expect(user.role("E")).to_have_value("left-out")
    expect(user.page.locator("#grid thead")).to_contain_text("statistics, not readings")
    expect(user.page.locator("#grid tbody tr").first).to_contain_text("Left out: above the table")
    expect(user.page.get_by_label("Lower limit")).to_have_value("")
    user.press("Use these limits")
    expect(user.page.get_by_label("Lower limit")).to_have_value("8.5")
    expect(user.page.get_by_label("Upper limit")).to_have_value("13.5")

    user.role("D").select_option("left-out")
    user.sees("4 parts × 2 trials")
    user.press("Undo all")
    user.sees("4 parts × 3 trials")


def test_the_count_follows_a_change_of_role(user):
    user.choose_file(EXAMPLES / "fixtures.csv")
    user.sees("10 parts × 3 operators × 4 trials")
    user.role("C").select_option("factors")
    user.sees("10 parts × 3 operators × 2 fixtures × 2 trials")
    user.role("C").select_option("by")
    user.sees("2 studies")
    user.role("B").select_option("left-out")
    user.sees("10 parts × 6 trials")


def test_a_question_is_answered_by_a_button(user):
    user.drop("commas.txt", "Part\tWeight\nA\t1,234\nA\t1,236\nB\t1,301\nB\t1,305\n")
    user.sees("A question first")
    user.page.locator(".offer").first.click()
    user.sees("2 parts × 2 trials")
    expect(user.page.locator("#choices")).to_contain_text("Decimal mark: Comma")


def test_a_bad_cell_far_down_a_long_sheet_is_shown_where_it_is(user):
    rng = np.random.default_rng(0)
    readings = rng.normal(np.repeat(rng.normal(25, 1, 25_000), 4), 0.1)
    rows = [f"P{n // 4},{reading:.3f}" for n, reading in enumerate(readings)]
    rows[76_541] = "P19135,25.O3"
    user.drop("long.csv", "\n".join(["Part,Bore", *rows]))
    user.sees("No study was read")
    expect(user.cell("B76543")).to_have_text("25.O3")
    expect(user.cell("B76543")).to_have_attribute("aria-invalid", "true")
    assert user.page.locator("#grid tr").count() < 40
    user.page.locator("#grid").evaluate("grid => grid.scrollTo(0, grid.scrollHeight)")
    expect(user.cell("A100001")).to_have_text("P24999")


def test_a_file_that_is_too_large_is_refused_unsent(user, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    sent = []
    user.page.on("request", lambda request: sent.append(request.method))
    user.choose_file(tmp_path / "huge.csv")
    expect(user.page.locator("#bring-error")).to_contain_text("up to 50 MB")
    assert "POST" not in sent


def test_an_offer_of_another_kind_of_study_changes_the_kind(user):
    user.choose_file(EXAMPLES / "master.csv")
    user.sees("A question first")
    user.page.locator(".offer", has_text="Kind of study: Type 1").click()
    user.sees("50 readings of one standard")
    expect(user.page.get_by_role("radio", name="Type 1")).to_be_checked()
    expect(user.page.get_by_label("Reference value")).to_be_visible()


def test_leaving_one_column_out_does_not_put_an_unranked_one_on_trial(user):
    frame = pd.read_csv(EXAMPLES / "cmm.csv", skiprows=1)
    frame["Glow"] = np.random.default_rng(0).normal(300, 9, len(frame)).round(1)
    user.drop("cmm.csv", frame.to_csv(index=False))
    user.sees("4 studies")
    expect(user.role("F")).to_have_value("unranked")
    user.role("C").select_option("left-out")
    user.sees("2 studies")
    user.role("F").select_option("value")
    user.sees("3 studies")
