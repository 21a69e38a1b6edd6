"""The marks on a sheet are those of the study that the command reads."""

import numpy as np
import pytest
from page_server import EXAMPLES

from bayesgauge.results.sheet_account import account_of


@pytest.fixture
def account(tmp_path):
    def read(command, text):
        (tmp_path / "study.csv").write_text(text)
        return account_of(command, tmp_path / "study.csv", {})

    return read


def roles(account):
    return [column.role for column in account.sheet.columns]


def marked_rows(account):
    return {number: mark.role for number, mark in account.sheet.row_marks.items()}


@pytest.mark.parametrize(
    ("command", "file", "reading", "size", "expected"),
    [
        ("rr", "operators", {}, "10 parts × 3 operators × 3 trials", "unit trial operator value"),
        (
            "rr",
            "fixtures",
            {"fixed": ["Fixture"]},
            "10 parts × 3 operators × 2 fixtures × 2 trials",
            "unit operator fixed trial value",
        ),
        ("type1", "master", {}, "50 readings of one standard", "value"),
        ("linearity", "standards", {}, "60 readings of 5 standards", "reference value"),
        (
            "precision",
            "glucose",
            {},
            "20 days × 2 runs × 2 replicates",
            "by factors factors trial value",
        ),
    ],
)
def test_each_kind_has_its_roles_and_its_count(command, file, reading, size, expected):
    read = account_of(command, EXAMPLES / f"{file}.csv", reading)
    assert (list(read.sizes), roles(read)) == ([size], expected.split())
    assert marked_rows(read) == {1: "left-out", 2: "header"}


def test_operators_in_the_headers_are_marked_over_their_readings(account):
    header = "Part,Operator A Trial 1,Operator A Trial 2,Operator B Trial 1,Operator B Trial 2\n"
    read = account("rr", header + "P1,5.1,5.2,5.3,5.1\nP2,6.3,6.1,6.4,6.2\nP3,7.0,7.1,7.3,7.2\n")
    notes = [column.note for column in read.sheet.columns[1:]]
    assert notes == ["operator A", "operator A", "operator B", "operator B"]


def test_a_row_of_references_is_not_marked_as_readings_or_as_left_out(account):
    text = "Trial,Small,Large\nReference,2.0,8.0\n1,2.01,8.02\n2,2.03,8.01\n3,2.02,8.04\n"
    for command in ("linearity", "type1"):
        read = account(command, text)
        assert marked_rows(read)[2] == "reference"
        assert read.sheet.data_rows.tolist() == [3, 4, 5]


def test_a_bad_cell_has_its_place_and_the_other_marks_stay(account):
    read = account("rr", "Title\nPart,Bore\nA,5.1\nA,5.2\nB,6.O\nB,6.1\nC,7.2\nC,7.4\n")
    assert ([fault.cell for fault in read.faults], read.sizes) == ([(5, 2)], {})
    assert roles(read) == ["unit", "value"]


def test_limits_that_are_deviations_are_not_offered(account):
    table = "\nPart,Bore\nA,5.1\nA,5.2\nB,6.3\nB,6.1\n"
    assert account("rr", f"LSL,4.5\nUSL,7\n{table}").limits == {"lsl": "4.5", "usl": "7"}
    assert account("rr", f"LSL,-0.1\nUSL,0.1\n{table}").limits == {}


def test_a_qdas_file_shows_the_values_taken_and_what_it_states(account):
    fields = "K0100 1\nK2002/1 Bore\nK2110/1 5.97\nK2111/1 6.03\nK2213/1 6.002\n"
    read = account("type1", fields + "".join(f"K0001/1 6.00{n}\n" for n in (1, 3, 2)))
    assert read.sheet.cells[0].to_pylist() == ["Bore", "6.001", "6.003", "6.002"]
    assert {"lsl": 5.97, "usl": 6.03, "reference": 6.002}.items() <= read.used.items()


def test_units_that_may_not_be_parts_can_be_confirmed_as_parts(tmp_path):
    values = np.random.default_rng(0).normal(50, 1, 30).round(2)
    rows = [f"{'ABCDEFGHIJ'[n // 3]}x,{value}" for n, value in enumerate(values)]
    (tmp_path / "study.csv").write_text("\n".join(["Bottle,Mass", *rows]))
    asked = account_of("rr", tmp_path / "study.csv", {})
    assert asked.is_question
    confirmed = account_of("rr", tmp_path / "study.csv", asked.offers[-1].options)
    assert list(confirmed.sizes) == ["10 parts × 3 trials"]


def test_references_can_be_listed(tmp_path):
    (tmp_path / "study.csv").write_text("Small,Large\n2.01,8.02\n2.03,8.01\n2.02,8.04\n")
    read = account_of("linearity", tmp_path / "study.csv", {"reference": "2.001, 8"})
    assert list(read.sizes) == ["6 readings of 2 standards"]
