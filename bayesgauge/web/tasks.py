"""What a worker does for the page. It runs in a folder that holds only the files of the order."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from bayesgauge.core.errors import InputError
from bayesgauge.core.text import quoted
from bayesgauge.io.formats.opening import KeptSheets, keeping_sheets
from bayesgauge.report import progress
from bayesgauge.results import commands
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.loading import load
from bayesgauge.results.sheet_account import Account, account_of
from bayesgauge.storage.records import json_line
from bayesgauge.web.kinds import SAVED
from bayesgauge.web.orders import Order
from bayesgauge.web.ranking import ranking_html

OUTPUTS = {
    "report": ("-report.html", "text/html"),
    "csv": ("-summary.csv", "text/csv"),
    "json": ("-result.json", "application/json"),
    "save": ("-result.nc", "application/x-netcdf"),
}
"""By the flag that writes it, how the name of each download ends, and its media type."""


class Task(NamedTuple):
    """A piece of work.

    Attributes:
        action: "read", "answer", "study" for the report of one `study` among many, or an output.
        identity: It is the same for two tasks only if their orders and their files are.
    """

    action: str
    order: Order
    identity: str
    study: str = ""


class Document(NamedTuple):
    name: str
    media_type: str
    content: bytes


class Ranking(NamedTuple):
    html: str


Product = Account | Document | Ranking


class Desk:
    """One worker's tasks. It keeps the last workbook and result, which are often wanted next."""

    def __init__(self) -> None:
        self._last: tuple[str, Comparison | Batch] | None = None
        self._sheets: KeptSheets = {}

    def perform(self, task: Task) -> Product:
        with keeping_sheets(self._sheets):
            return self._perform(task)

    def _perform(self, task: Task) -> Product:
        order = task.order
        if task.action == "read":
            with _saying("Reading the file"):
                return account_of(order.command, order.file, order.reading)
        result = self._result(task)
        if task.action == "study":
            if not isinstance(result, Batch) or task.study not in list(result):
                raise InputError(f"There is no result for {quoted([task.study])}.")
            return _document(result[task.study], "report", order)
        if task.action == "answer" and isinstance(result, Batch):
            with _saying("Drawing the overview"):
                return Ranking(ranking_html(result))
        return _document(result, "report" if task.action == "answer" else task.action, order)

    def _result(self, task: Task) -> Comparison | Batch:
        if self._last is None or self._last[0] != task.identity:
            self._last = None
            with _saying("Analysing"):
                self._last = task.identity, _analyse(task.order)
        return self._last[1]


def warm_up() -> None:
    """Load what the first report would otherwise have to wait for."""
    import matplotlib

    matplotlib.use("agg")
    import bayesgauge.report.html
    import bayesgauge.report.plots.kinds  # noqa: F401


@contextlib.contextmanager
def _saying(description: str) -> Iterator[None]:
    with progress.activity(None) as announce:
        announce(description)
        yield


def _analyse(order: Order) -> Comparison | Batch:
    result: Comparison | Batch | xr.Dataset
    if order.command == SAVED:
        result = load(order.file)
    else:
        result = commands.analyse(order.command, order.file, order.reading, order.options).result
    if isinstance(result, xr.Dataset):
        raise InputError(
            f"{order.file} holds a simulation or a plan, which has no report. Print it with "
            "bayesgauge show."
        )
    commands.refuse_empty(commands.as_batch(result))
    return result


def _document(result: Comparison | Batch, output: str, order: Order) -> Document:
    ending, media_type = OUTPUTS[output]
    with _saying("Drawing the report" if output == "report" else "Writing the file"):
        if output == "json":
            records = commands.as_batch(result).to_dicts()
            content = "".join(f"{json_line(record)}\n" for record in records).encode()
        else:
            path = Path(uuid.uuid4().hex)
            commands.write_output(result, output, path)
            content = path.read_bytes()
    return Document(Path(order.file).stem + ending, media_type, content)
