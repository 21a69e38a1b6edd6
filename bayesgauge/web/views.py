"""What was read, as the JSON from which the page draws it."""

import numpy as np

from bayesgauge.core.text import one_line, printable, quoted
from bayesgauge.results.sheet_account import Account, Sheet
from bayesgauge.results.sheet_marks import LEFT_OUT, Mark
from bayesgauge.storage.records import Json

_NOT_CHOSEN = Mark(LEFT_OUT, "not among the rows that you chose")
_MOST_LISTED = 12  # sizes, warnings and faults
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 400, 100, 300  # of one block of cells


def account_view(account: Account) -> Json:
    studies = sum(map(len, account.sizes.values()))
    sizes = [
        {"size": printable(size), "names": printable(quoted(names, 4)) if studies > 1 else ""}
        for size, names in account.sizes.items()
    ]
    faults = [
        {"message": printable(fault.message), "study": printable(fault.study), "cell": fault.cell}
        for fault in account.faults[:_MOST_LISTED]
    ]
    return {
        "studies": studies,
        "sizes": sizes[:_MOST_LISTED],
        "notes": list(map(printable, account.notes)),
        "warnings": [printable(notice.message) for notice in account.warnings[:_MOST_LISTED]],
        "faults": faults,
        "unlisted": sum(
            len(listed[_MOST_LISTED:]) for listed in (sizes, account.warnings, account.faults)
        ),
        "isQuestion": account.is_question,
        "offers": [
            {
                "meaning": printable(each.meaning),
                "options": each.options,
                "door": each.door,
            }
            for each in account.offers
        ],
        "offered": account.limits,
        "used": account.used,
        "sheet": account.sheet and _sheet_view(account.sheet),
    }


def _sheet_view(sheet: Sheet) -> Json:
    return {
        "name": sheet.name,
        "names": sheet.names,
        "height": sheet.height,
        "width": len(sheet.cells),
        "columns": [column._asdict() for column in sheet.columns],
        "layout": sheet.layout,
        "asSaved": sheet.as_saved,
        "firstRow": int(sheet.data_rows[0]) if sheet.data_rows.size else None,
        "hasRowNotes": sheet.narrowed or any(mark.note for mark in sheet.row_marks.values()),
    }


def block_view(sheet: Sheet, top: int, left: int, height: int, width: int) -> list[Json]:
    """The rows of a block of cells, whose corner counts from 1. It is cut to fit the sheet."""
    top, left = max(top, 1), max(left, 1)
    numbers = range(top, min(top + min(height, _MOST_ROWS), sheet.height + 1))
    columns = sheet.cells[left - 1 : left - 1 + min(width, _MOST_COLUMNS)]
    if not numbers or not columns:
        return []
    texts = [column[top - 1 : numbers[-1]].to_pylist() for column in columns]
    first, last = np.searchsorted(sheet.data_rows, [top, numbers[-1] + 1])
    data_rows = set(sheet.data_rows[first:last].tolist())
    rows = []
    for number, cells in zip(numbers, zip(*texts, strict=True), strict=True):
        unmarked = _NOT_CHOSEN if sheet.narrowed and any(cells) else Mark("")
        role, note = sheet.row_marks.get(number, Mark("data") if number in data_rows else unmarked)
        shown = [printable(one_line(cell, _MOST_CHARACTERS)) for cell in cells]
        rows.append({"role": role, "note": printable(note), "cells": shown})
    return rows
