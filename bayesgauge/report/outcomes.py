"""What the overviews of several studies share, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import pandas as pd

from bayesgauge.analysis.table import ResultTable
from bayesgauge.core.data.study import Source
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import printable

NOT_ANALYSED = "not analysed"


class _Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def source(self) -> Source: ...


class Outcome(Protocol):
    """What the assessment of any kind of study has."""

    @property
    def study(self) -> _Named: ...

    @property
    def table(self) -> ResultTable: ...

    @property
    def findings(self) -> Sequence[Finding | Notice]: ...


AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


class Outcomes(ABC, Generic[AnyOutcome]):
    """`outcomes` holds each study's assessment, or why it has none."""

    def __init__(self, outcomes: Mapping[str, AnyOutcome | str]) -> None:
        self.outcomes = outcomes

    @cached_property
    def assessed(self) -> dict[str, AnyOutcome]:
        return {name: x for name, x in self.outcomes.items() if not isinstance(x, str)}

    @property
    def errors(self) -> dict[str, str]:
        return {name: why for name, why in self.outcomes.items() if isinstance(why, str)}

    @cached_property
    def ranked(self) -> list[str]:
        """The names in the order in which they are shown, with those not analysed last."""
        return [*self.assessed, *self.errors]

    @property
    def in_order(self) -> dict[str, AnyOutcome]:
        return {name: self.assessed[name] for name in self.ranked if name in self.assessed}

    @abstractmethod
    def frame(self) -> pd.DataFrame:
        """A row for each study, with the index "study" and a column "error"."""

    def csv(self) -> str:
        frame = self.frame().reset_index()
        for column in ("study", "error"):
            frame[column] = frame[column].map(_inert)
        # The byte-order mark is what makes Excel read the file as UTF-8.
        return "\ufeff" + str(frame.to_csv(index=False, lineterminator="\n"))


def _inert(text: str) -> str:
    """Spreadsheets run a cell that starts with = + - or @, unless an apostrophe comes first.

    Where the list separator is a semicolon, a cell also starts after each of those.
    """
    cells = printable(text).split(";")
    return ";".join(f"'{x}" if x.lstrip(' "').startswith(tuple("=+-@")) else x for x in cells)
