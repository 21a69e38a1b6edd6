"""From what is typed on the page to the options of a command."""

import pytest

from bayesgauge import InputError
from bayesgauge.cli import main
from bayesgauge.web import form
from bayesgauge.web.kinds import KINDS
from bayesgauge.web.orders import order_from
from bayesgauge.web.uploads import Upload

SAMPLES = {"number": "0.5", "whole": "7", "claim": "2%", "text": "a b", "date": "2026-03-02"}


def options(kind, **entries):
    return form.options_of(form.filled_in(kind, entries))


@pytest.mark.parametrize(
    ("typed", "number"),
    [("24.85", 24.85), ("24,85", 24.85), ("0,005", 0.005), (" −1e-3 ", -0.001), ("0", 0.0)],
)
def test_a_number_may_have_either_decimal_mark(typed, number):
    assert options("rr", lsl=typed) == {"lsl": number}


@pytest.mark.parametrize("typed", ["25,002", "1,234.5", "24.8 5", "nan", "1_000", "25 mm", "±0.1"])
def test_a_doubtful_number_is_refused_by_its_field(typed):
    with pytest.raises(form.EntryError, match="Upper limit") as refusal:
        options("rr", usl=typed)
    assert refusal.value.field == "usl"


def test_a_claim_keeps_its_percent_sign():
    claims = options("precision", claim_error="1,5 %", claim_within_lab="0.2")
    assert claims == {"claim": ["error=1.5%", "within_lab=0.2"]}


def test_half_a_datasheet_is_refused():
    with pytest.raises(InputError, match="both ends"):
        options("rr", datasheet_low="0.1")


@pytest.mark.parametrize("kind", KINDS)
def test_the_command_line_parses_every_field_and_role_to_the_same_value(kind):
    entries = {
        name: field.choices[0] if field.choices else SAMPLES.get(field.type, name)
        for name, field in form.FIELDS.items()
        if field.is_for(kind)
    }
    reading = dict.fromkeys([*KINDS[kind].roles, *KINDS[kind].other_options, "range"], "A")
    said = {"data": "study", "kind": kind, "entries": entries, "reading": reading}
    order, _ = order_from(said, lambda key: Upload(f"{key}.csv", b"1"))
    parsed = main.commands[kind].make_context(kind, order.words()[2:]).params
    given = {name: list(x) if isinstance(x, tuple) else x for name, x in parsed.items() if x}
    assert given == {"file": "study.csv"} | order.reading | order.options
