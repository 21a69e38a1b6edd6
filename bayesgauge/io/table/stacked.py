"""Tables that stand one under another, each with its own header. The user must choose one."""

from itertools import pairwise
from typing import NamedTuple

from bayesgauge.core.errors import Answer, Question
from bayesgauge.io.formats.cells import NUMBER, WORDS, CellGrid, column_letters, kind_of
from bayesgauge.io.table.bounds import Bounds
from bayesgauge.io.table.rows import Pattern, Row, cell_count, is_measures, is_rule, is_summary

_MOST_ROWS, _MOST_COLUMNS = 5000, 48  # in which other tables are looked for
_FEWEST_ROWS_OF_RIVAL = 4


class _Section(NamedTuple):
    """Row indices: any titles begin at `top`, and the rows of data end before `stop`."""

    top: int
    header: int
    stop: int


def refuse_stacked_tables(
    grid: CellGrid, bounds: Bounds, aside: set[int], header_given: bool
) -> None:
    """Ask which table is meant, if another begins among the data, or rivals them above or below.

    The same header over again only divides one table into sections, as a new page does.
    """
    if grid.height > _MOST_ROWS:
        return
    columns = [j for j in range(len(grid.columns)) if j not in aside][:_MOST_COLUMNS]
    rows = grid.block(0, grid.height, columns)
    own = bounds.start - 1 if bounds.header is None else bounds.header
    own_header = () if bounds.header is None else rows[own]
    others = [
        index
        for index in range(bounds.start if header_given else 0, len(rows))
        if not own - 2 <= index < bounds.start
        and rows[index] != own_header
        and _heads_a_table(rows, index, within=bounds.start <= index < bounds.stop)
    ]
    sections = _sections(rows, sorted([own, *others])) if others else []
    main = next((section for section in sections if section.header == own), None)
    rivals = [
        section
        for section in sections
        if section.header != own
        and (
            bounds.start <= section.header < bounds.stop
            or (main and _is_a_rival(rows, section, main))
        )
    ]
    if not rivals:
        return
    choices = [section for section in sections if section is main or section in rivals]
    number = rivals[0].header + 1 - grid.header_rows
    raise Question(
        f"{grid.place}: row {number} seems to be the header of another table.",
        [_choosing(grid, rows, columns, section) for section in choices],
    )


def _heads_a_table(rows: list[Row], index: int, within: bool) -> bool:
    """Whether a row names, or numbers, the columns of numbers in the next.

    `within` another table, a row of one word over and over is a bad row, and no header.
    """
    row = rows[index]
    below = next(
        (x for x in rows[index + 1 : index + 4] if not is_rule(x) and not is_measures(x)), ()
    )
    places = [j for j, cell in enumerate(below) if kind_of(cell) == NUMBER]
    if not places or cell_count(row) < 2 or is_summary(row) or is_measures(row):
        return False
    over_numbers = [row[j] for j in places if row[j]]
    if NUMBER in map(kind_of, over_numbers):
        counted = [cell for cell in row if kind_of(cell) == NUMBER]
        are_readings = any(not below[j].isdecimal() for j in places if row[j] in counted)
        return are_readings and counted[2:] != [] and counted == _count_to(len(counted))
    words = {cell for cell in over_numbers if kind_of(cell) == WORDS}
    if 2 * len(over_numbers) <= len(places) or not words:
        return False
    if not within or len(words) > 1 or not all(map(any, rows[max(index - 2, 0) : index])):
        return True
    # "Part, Depth" begins as the header "Part, Bore" above it does, and as no row of data does.
    begins_alike = [other for other in rows if other[0] == row[0] != ""]
    all_worded = all(kind_of(other[places[-1]]) == WORDS for other in begins_alike)
    return all_worded and len({other[places[-1]] for other in begins_alike}) > 1


def _count_to(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _sections(rows: list[Row], headers: list[int]) -> list[_Section]:
    """Each header that has rows of data under it. Working and notes after those are left off."""
    sections, top = [], 0
    for header, next_header in pairwise([*headers, len(rows)]):
        body = rows[header + 1 : next_header]
        if not any(NUMBER in map(kind_of, row) for row in body):
            continue
        pattern = Pattern(body)
        data = [i for i, row in enumerate(body) if _is_of_the_table(row, pattern)]
        stop = header + 2 + max(data, default=len(body) - 1)
        has_groups = header > top and cell_count(rows[header - 1]) > 1
        has_groups = has_groups and NUMBER not in map(kind_of, rows[header - 1])
        sections.append(_Section(max(header - has_groups, 0), header, stop))
        top = stop
    return sections


def _is_of_the_table(row: Row, pattern: Pattern) -> bool:
    """A row with a bad cell counts if it is labelled as the others are, so that it is not lost."""
    label = row[pattern.first]
    is_labelled = bool(label) and pattern.is_familiar(row) and not is_summary(row)
    return pattern.is_data(row) or (is_labelled and cell_count(row) > 1)


def _is_a_rival(rows: list[Row], section: _Section, main: _Section) -> bool:
    """Whether a table outside the main one is more than a form's particulars or its results."""

    def numbers(of: _Section) -> int:
        return sum(kind_of(x) == NUMBER for row in rows[of.header + 1 : of.stop] for x in row)

    shared_names = set(rows[section.header]) & set(rows[main.header]) - {""}
    is_long = section.stop - section.header > _FEWEST_ROWS_OF_RIVAL
    is_solid = all(NUMBER in map(kind_of, row) for row in rows[section.header + 1 :][:3])
    return is_long and is_solid and (len(shared_names) > 1 or numbers(section) > numbers(main) / 2)


def _choosing(grid: CellGrid, rows: list[Row], columns: list[int], section: _Section) -> Answer:
    if grid.header_rows:  # a frame has no cell addresses
        header, last = section.header + 1 - grid.header_rows, section.stop - grid.header_rows
        return {"rows": f"{header + 1}-{last}"} | ({"header": header} if header else {})
    block = rows[section.top : section.stop]
    used = [j for j, cells in zip(columns, zip(*block, strict=True), strict=True) if any(cells)]
    is_cut_off = len(columns) == _MOST_COLUMNS
    left, right = used[0], len(grid.columns) - 1 if is_cut_off else used[-1]
    corners = f"{column_letters(left)}{section.top + 1}", f"{column_letters(right)}{section.stop}"
    return {"range": ":".join(corners)}
