"""`inspect`: how a file would be read, without analysing it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import groupby, starmap
from typing import Any, NamedTuple

from bayesgauge.core.data.study import Keywords, Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Notice
from bayesgauge.core.numerics.arrays import usual_float_errors
from bayesgauge.core.text import listing
from bayesgauge.io.answers import MOST_OFFERS, try_answers, worth_offering
from bayesgauge.io.build import Read
from bayesgauge.io.formats.opening import Readable, path_of, rereadable
from bayesgauge.io.layout.choose import Choice
from bayesgauge.io.layout.clues import UNIT_CLUES, Clue
from bayesgauge.io.layout.description import Request
from bayesgauge.io.layout.uses import Use, label_role
from bayesgauge.io.study import build_all, read_layout, several
from bayesgauge.io.table.preview import Preview, first_rows
from bayesgauge.io.table.sheets import FileOptions
from bayesgauge.report import terminal
from bayesgauge.report.reading import Candidate, Offer, offer, preview_table
from bayesgauge.report.reproduce import command
from bayesgauge.report.sections import TextTable
from bayesgauge.report.sources import size_of
from bayesgauge.results.doors import doors_for, with_doors
from bayesgauge.results.questions import (
    Asked,
    asking,
    given_options,
    offers_of,
    raise_if_all_ask,
    worded,
)
from bayesgauge.storage.records import Json, named, strict

_MOST_SHOWN = 40  # columns, and studies


class ColumnRole(NamedTuple):
    """`role` is "unit", "operator", "factor", "trial", "by", "readings" or "left out"."""

    name: str
    role: str
    why: str


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How a file would be read.

    Attributes:
        problem: The question that the file raises, or why it holds no study. "" if it is clear.
        columns: Each column's role, and why.
        studies: By name, each study or why it cannot be read.
        candidates: The other ways to read it that the file backs, with their `meaning` and
            `options`.
        doors: Likewise for other kinds of study. Each has the name of its command as `door`.
    """

    _preview: Preview
    _path: str
    _options: Keywords
    problem: str = ""
    columns: list[ColumnRole] = field(default_factory=list)
    studies: dict[str, Study | InputError] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    doors: list[Offer] = field(default_factory=list)

    def to_dict(self) -> Json:
        """What `inspect --json` prints."""
        studies = [
            {"name": name, "error": str(study)}
            if isinstance(study, InputError)
            else {"name": name, "error": None}
            | named(study, "design units operators readings")
            | named(study.source, "notes options")
            for name, study in self.studies.items()
        ]
        return strict(
            {
                "problem": self.problem or None,
                "columns": [named(column, "name role why") for column in self.columns],
                "studies": studies,
                "warnings": [named(notice, "code message") for notice in self._warnings()],
                "candidates": [
                    named(candidate, "meaning options")
                    | {"command": self._command(Offer(*candidate))}
                    for candidate in self.candidates
                ],
                "doors": [
                    named(each, "meaning options door") | {"command": self._command(each)}
                    for each in self.doors
                ],
            }
        )

    def __repr__(self) -> str:
        read = [study for study in self.studies.values() if isinstance(study, Study)]
        runs = [
            (list(run), said) for said, run in groupby(self.columns, key=lambda c: (c.role, c.why))
        ]
        rows = [
            [
                ", ".join(c.name for c in run)
                if len(run) < 4
                else f"{run[0].name} to {run[-1].name}",
                *said,
            ]
            for run, said in runs[:_MOST_SHOWN]
        ]
        more = f"And {len(runs) - len(rows):,} more." if runs[len(rows) :] else ""
        designs = [
            f"{name}: {study}"
            if isinstance(study, InputError)
            else f"{name}: {study.design}, {size_of(study)}."
            for name, study in list(self.studies.items())[:_MOST_SHOWN]
        ]
        offers = [*starmap(Offer, self.candidates), *self.doors]
        title = "It can be read as:" if self.problem else "It could also be read as:"
        return terminal.as_text(
            [
                [preview_table(self._preview)],
                [TextTable(["Column", "Role", "Why"], rows, more, numeric=False)] if rows else [],
                [note for study in read[:1] for note in study.source.notes],
                [*designs, *filter(None, [self.problem])],
                *terminal.warnings(self._warnings()),
                [title] if offers else [],
                *offer(offers, self._command),
            ]
        )

    def _command(self, each: Offer) -> str:
        options = each.options if each.door else self._options | each.options
        return command(self._path, options, each.door or "rr")

    def _warnings(self) -> list[Notice]:
        read = [study for study in self.studies.values() if isinstance(study, Study)]
        return list(dict.fromkeys(notice for study in read for notice in study.warnings))


@usual_float_errors
def inspect(source: Readable, *, design: str = "auto", **options: Any) -> Inspection:
    r"""Show how a file would be read, and why, without analysing it.

    The options are those of `read_studies`, but operators are looked for unless `design` is
    "one-way". A table that is unclear, or is no gauge study, raises no error: see `problem`.

    >>> import io
    >>> found = inspect(io.StringIO("Part,Temp,mm\nA,20,5.1\nA,21,5.2\nB,21,6.3\nB,20,6.1\n"))
    >>> [column.role for column in found.columns]
    ['unit', 'left out', 'readings']
    """
    name = options.pop("name", None)
    saved = FileOptions(
        **{f.name: options.pop(f.name) for f in fields(FileOptions) if f.name in options}
    )
    repeatable = ("value", "by", "factors", "fixed")
    if unknown := set(options) - {"unit", "trial", "layout", "operator", "terms", *repeatable}:
        raise TypeError(f"inspect() got an unexpected keyword argument {min(unknown)!r}")
    options |= {key: several(options.get(key)) for key in repeatable}
    request, source = Request(**options, design=design), rereadable(source)
    given = given_options(saved, request) | ({"design": None} if design == "auto" else {})
    found = Inspection(first_rows(source, saved), path_of(source), given)
    try:
        with asking(source, saved, request):
            chosen, base = read_layout(source, saved, request)
            columns, reads = list(_roles(chosen)), build_all(chosen.layout, base, name)
            raise_if_all_ask(reads)
    except InputError as error:
        problem = with_doors(error, source, given)
        if not isinstance(problem, Asked):
            return replace(found, problem=str(problem))
        return _offering(replace(found, problem=problem.doubt), problem.candidates)
    studies = {k: worded(x, request, saved) if isinstance(x, Read) else x for k, x in reads.items()}
    working, _ = try_answers(source, saved, request, chosen.others)
    read = [study for study in studies.values() if isinstance(study, Study)]
    offers = [*offers_of(worth_offering(working)), *doors_for(read, source, given)]
    return _offering(replace(found, columns=columns, studies=studies), offers[:MOST_OFFERS])


def _offering(inspection: Inspection, offers: list[Offer]) -> Inspection:
    return replace(
        inspection,
        candidates=[Candidate(each.meaning, each.options) for each in offers if not each.door],
        doors=[each for each in offers if each.door],
    )


def _roles(chosen: Choice) -> Iterator[ColumnRole]:
    layout = chosen.layout

    def because(clues: list[Clue]) -> str:
        return listing([clue.reason for clue in clues if clue.points > 0]) or "no other way works"

    of_unit = [clue for clue in chosen.clues if clue in UNIT_CLUES]
    of_shape = [clue for clue in chosen.clues if clue not in UNIT_CLUES or clue is Clue.STATED]
    taken = {
        layout.unit: ("unit", because(of_unit)),
        layout.operator: ("operator", because(chosen.operator_clues)),
        layout.trial: ("trial", "it numbers the repeats of each unit"),
    } | dict.fromkeys(layout.by, ("by", "its labels separate studies"))
    taken |= dict.fromkeys(layout.further, ("factor", Clue.STATED.reason))
    for found in layout.characteristics:
        what = "each column is a unit" if layout.transposed else "trials side by side"
        for column in found.columns:
            why = f"{what}: {because(of_shape)}" if found.columns[1:] else layout.uses[column].why
            taken[column] = ("readings", why)
    for column, (use, why) in layout.uses.items():
        if column in layout.groupings or (use is Use.LABEL and label_role(column) == "operator"):
            why = "the readings are pooled over them" if column.varies else "there is only one"
        elif use is Use.READINGS:
            use, why = Use.OTHER, "other columns are plainly the readings"
        yield ColumnRole(column.label, *taken.get(column, ("left out", f"{use.value}: {why}")))
