"""Tables that hold no gauge R&R study, named for what they are."""

from bayesgauge.core.errors import Answer, InputError
from bayesgauge.core.text import quoted
from bayesgauge.io.layout import structure
from bayesgauge.io.layout.column_sets import value_columns
from bayesgauge.io.layout.description import Request
from bayesgauge.io.layout.uses import Use, first_uses, label_role, last_resort
from bayesgauge.io.table.bounds import ATTRIBUTE
from bayesgauge.io.table.columns import Column
from bayesgauge.io.table.table import Table

ONE_PART = (
    "Repeats of one part are a Type 1 or bias study, which has no %R&R: use bayesgauge type1. It "
    "is good evidence on repeatability too: give it as --previous, beside a study of several parts."
)
POINT_AT_PARTS = (
    "To point at the data yourself, give --range for the block of cells, --unit for the parts and "
    "--value for the readings. Or copy the readings into a clean form from bayesgauge worksheet."
)
POINT_AT_READINGS = (
    "To point at the data yourself, give --range for the block of cells, and --value for the "
    "readings."
)
TYPE_1 = f"{ONE_PART} If each is of another part, give them as --baseline."


class NoGaugeStudy(InputError):
    """The table has readings, but no parts that were each read more than once."""


class Series(NoGaugeStudy):
    """The table holds readings of one part, or of parts that were each read once."""


def no_study(table: Table, request: Request) -> InputError:
    """Why no way of reading the table makes a study."""
    uses = first_uses(table)
    readings = (
        value_columns(table, request.value)
        or [c for c in uses if uses[c].use is Use.READINGS]
        or last_resort(uses)
    )
    columns = f"The columns are {quoted((column.label for column in table.columns), 40)}."
    if not readings:
        summaries = [c for c in uses if uses[c].use is Use.SUMMARY and c.numeric]
        judged = [
            c
            for c in uses
            if c.kind == "text"
            and 1 < c.levels.size < 6
            and c.role not in ("operator", "unit", "sample")
        ]
        blank = [column for column in table.columns if column.kind == "empty"]
        if judged and not summaries and not any(column.role == "value" for column in blank):
            return table.error(
                f"{quoted(c.label for c in judged)} hold judgements, and no column holds "
                f"measurements. {ATTRIBUTE} If one does, name it with --value."
            )
        answers: list[Answer] = [{"value": [column.option]} for column in summaries]
        doubt = f"no column plainly holds the readings (--value). {columns}"
        if blank and not answers:
            doubt = (
                f"there are no readings, and {quoted(c.label for c in blank)} is empty. Fill it in."
            )
        return table.question(doubt, answers) if answers else table.error(doubt)
    listed = quoted((column.label for column in readings), 4)
    if (
        any(c.role == "unit" and c.varies for c in uses if uses[c].use is Use.LABEL)
        and len(readings) > 1
    ):
        return NoGaugeStudy(
            f"{table.place}: no unit was read more than once: each has one row, and {listed} were "
            f"not taken for trials of one characteristic. {columns} {POINT_AT_PARTS}"
        )
    if lone := [c for c in uses if c.role in ("unit", "sample") and c.sample and not c.varies]:
        return Series(f"{table.place}: {quoted([lone[0].label])} names only one unit. {ONE_PART}")
    return Series(
        f"{table.place}: no column identifies several units that were each read more than once, so "
        f"{listed} {'is' if len(readings) == 1 else 'are'} a plain series of readings. {TYPE_1}"
    )


def rows_are_repeats(table: Table) -> bool:
    """Whether nothing but their order tells the rows apart, so that a column may be one series."""
    labels = [c for c, role in first_uses(table).items() if role.use is Use.LABEL and c.varies]
    return all(
        label_role(column) in ("trial", "operator")
        or (
            label_role(column) != "unit"
            and structure.counts_up(column)
            and column.counts.max() == 1
        )
        for column in labels
    )


def refuse_split_numbers(table: Table) -> None:
    """Refuse bare lines such as 25,03 if they are more like one number than like two."""
    if table.has_header or table.sep != "," or len(table.columns) % 2:
        return
    pairs = zip(table.columns[::2], table.columns[1::2], strict=True)
    if all(_is_split(table, whole, fraction) for whole, fraction in pairs):
        line = ",".join(column.sample[0] for column in table.columns[:2])
        one = f" One column of them is a plain series of readings. {TYPE_1}"
        raise NoGaugeStudy(
            f"{table.place}: {quoted([line])} seems to be one number with a decimal comma, and not "
            "two."
            f"{one if len(table.columns) == 2 else ' Save the file with semicolons.'} If they are "
            "two, put a header above them."
        )


def _is_split(table: Table, whole: Column, fraction: Column) -> bool:
    if whole.kind != "whole" or not all(cell.isdecimal() for cell in fraction.sample):
        return False
    labels = (whole.levels.size > 2 or whole.numbers_rows) and structure.is_regular(whole)
    # Readings on both sides of a whole number have fractions such as 003 and 998.
    if whole.levels.size == 2 and fraction.zero_padded and not whole.numbers_rows:
        return True
    return bool(fraction.sample) and not labels and not structure.alike(table, [whole, fraction])


def refuse_tables_side_by_side(table: Table) -> None:
    units = [
        column
        for column in table.columns
        if column.role == "unit" and column.varies and column.kind != "real" and not column.aside
    ]
    twins = [column for column in units if column.name == units[0].name]
    if all(twin.text.equals(twins[0].text) for twin in twins):
        return
    ends = [twin.position - 1 for twin in twins[1:]] + [table.columns[-1].position]
    answers: list[Answer] = [
        {
            "unit": twin.position,
            "value": [
                str(c.position)
                for c in table.columns
                if twin.position < c.position <= end and c.kind == "real"
            ],
        }
        for twin, end in zip(twins, ends, strict=True)
    ]
    doubt = f"there are several columns {quoted([twins[0].name])}, as if tables stood side by side."
    raise table.question(doubt, answers)
