"""What a kind of study supplies, so that `Comparison` and `Batch` can be the face of any."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Generic

import xarray as xr

from bayesgauge.core.findings import Finding, Notice
from bayesgauge.report.outcomes import AnyOutcome, Outcomes
from bayesgauge.storage.records import Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesgauge.report.plots.canvas import AxesLike
    from bayesgauge.report.terminal import Paragraph


class Kind(ABC, Generic[AnyOutcome]):
    """A kind holds no state. `results.kinds` lists them.

    Its methods import what they draw or print with only when they are called.

    Attributes:
        name: What a saved file calls it.
    """

    name: str

    # One study

    @abstractmethod
    def word(self, finding: Finding | Notice) -> Notice:
        """A warning, in the words of those who run such studies."""

    @abstractmethod
    def record(self, assessment: AnyOutcome) -> Json:
        """What `--json` prints."""

    @abstractmethod
    def tree(self, assessment: AnyOutcome, groups: Mapping[str, xr.Dataset]) -> xr.DataTree:
        """The whole result, given its `groups` of draws."""

    def to_save(self, assessment: AnyOutcome, tree: xr.DataTree) -> xr.DataTree:
        """The tree, with anything that a file holds besides."""
        return tree

    @abstractmethod
    def read(self, tree: xr.DataTree) -> AnyOutcome:
        """The inverse of `tree` and of `to_save`."""

    @abstractmethod
    def paragraphs(
        self, assessment: AnyOutcome, everything: bool = False, in_words: bool = False
    ) -> "list[Paragraph]":
        """For the terminal. `in_words` asks for one screen, where there is such a choice."""

    @abstractmethod
    def plot(
        self, assessment: AnyOutcome, tree: xr.DataTree, which: str, ax: "AxesLike"
    ) -> "Figure": ...

    @abstractmethod
    def report(self, assessment: AnyOutcome, tree: xr.DataTree) -> str:
        """A whole page of HTML."""

    @abstractmethod
    def notebook(self, assessment: AnyOutcome) -> str:
        """A piece of HTML."""

    # Several. Each outcome is an assessment, or why there is none.

    @abstractmethod
    def overview(self, outcomes: Mapping[str, AnyOutcome | str]) -> Outcomes[AnyOutcome]:
        """Their order, and their summary as a table."""

    @abstractmethod
    def batch_tree(self, outcomes: Mapping[str, AnyOutcome | str]) -> xr.DataTree: ...

    def batch_to_save(self, outcomes: Mapping[str, AnyOutcome | str]) -> xr.DataTree:
        return self.batch_tree(outcomes)

    @abstractmethod
    def read_batch(self, tree: xr.DataTree) -> Mapping[str, AnyOutcome | str]: ...

    @abstractmethod
    def batch_paragraphs(
        self, outcomes: Mapping[str, AnyOutcome | str], everything: bool = False
    ) -> "list[Paragraph]": ...

    @abstractmethod
    def batch_plot(self, outcomes: Mapping[str, AnyOutcome | str], ax: "AxesLike") -> "Figure": ...

    @abstractmethod
    def batch_report(self, outcomes: Mapping[str, AnyOutcome | str]) -> str: ...

    @abstractmethod
    def batch_notebook(self, outcomes: Mapping[str, AnyOutcome | str]) -> str: ...
