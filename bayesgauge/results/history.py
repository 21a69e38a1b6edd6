"""Turn history as users give it into evidence, reading files and counting no data twice."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bayesgauge.analysis import history_checks as vetting
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import starts_as
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Baseline, Datasheet, Evidence, History, Previous
from bayesgauge.core.study import Study
from bayesgauge.io.baseline import read_baseline
from bayesgauge.io.names import match_name
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.loading import load
from bayesgauge.results.reading import read_study

T = TypeVar("T")


def as_list(history: Any) -> list[History]:
    pieces = [history] if isinstance(history, History) else history or []
    if not isinstance(pieces, Sequence) or not all(isinstance(p, History) for p in pieces):
        raise InputError(
            "history must be a list of Baseline, Previous and Datasheet objects, such as "
            "[bayesgauge.Baseline(n=120, sd=0.52)]."
        )
    return list(pieces)


def files_of(history: Sequence[History]) -> list[str]:
    given = [getattr(piece, "readings", getattr(piece, "study", None)) for piece in history]
    return [str(Path(path).resolve()) for path in given if isinstance(path, (str, Path))]


def gather(
    study: Study, history: Sequence[History], strict: bool
) -> tuple[list[Evidence], list[Notice]]:
    """The evidence for `study`. A piece that arrives twice counts once, as first given directly.

    With `strict`, a file of history must have the study's own column. That is for a file shared by
    several characteristics, none of which may take another's history.
    """
    own = _own_evidence(study)
    direct: list[Evidence] = []
    carried: list[Evidence] = []
    earlier: list[Study] = []
    notices: list[Notice] = []
    for piece in history:
        if isinstance(piece, Previous):
            old, chain = _earlier(piece, study, strict)
            what = f'earlier study "{old.name}"'
            notices += vetting.vet_source(what, old.source, study, "value" in piece.read, strict)
            vetting.refuse_overlap(
                old, study, "the study itself", "Give an earlier, separate study."
            )
            for other in earlier:
                if not vetting.same_study(old, other):
                    vetting.refuse_overlap(
                        old, other, f'"{other.name}"', "Give only the larger one."
                    )
            earlier.append(old)
            direct += replace(piece, study=old).evidence()
            carried += [
                replace(link, weight=link.weight * piece.weight)
                for link in chain
                if piece.shares == "all" or link.c == 0
            ]
        elif isinstance(piece, Baseline):
            evidence, doubts = _baseline(piece, study, strict)
            if any(evidence.same_data(part) for part in own):
                raise InputError(
                    f"The {evidence.label} holds the same data as the study itself, which would "
                    "count it twice. Give other production readings."
                )
            direct.append(evidence)
            notices += doubts
        else:
            direct += piece.evidence() if isinstance(piece, Datasheet) else [piece]

    kept: list[Evidence] = []
    repeated = []
    for evidence in direct + carried:
        if any(map(evidence.same_data, kept + own if evidence in carried else kept)):
            repeated.append(evidence.label)
        else:
            kept.append(evidence)
    message = f"Reached more than once, and counted once: {'; '.join(dict.fromkeys(repeated))}."
    return kept, notices + [Notice("history-repeated", message)] * bool(repeated)


def _own_evidence(study: Study) -> list[Evidence]:
    stats = study.stats
    parts = [
        (0.0, stats.ms_error, stats.df_error),
        (stats.n0, stats.ms_unit, stats.df_unit),
        (1.0, stats.ms_total, stats.readings - 1),
    ]
    return [Evidence("", "", c, float(m), df, mean=study.mean) for c, m, df in parts if m > 0]


def _like_study(
    read: Callable[..., T], piece: Baseline | Previous, study: Study, strict: bool, **more: Any
) -> T:
    """Read a file of history with the study's own columns and rows if it has them."""
    rows = {"where": study.source.options.get("where")}
    column = {"value": list(study.source.values) or None}
    guesses = [column | rows | more, column | rows, *([] if strict else [rows, column, {}])]
    for guess in guesses:
        try:
            return read(**guess | piece.read)
        except InputError as error:
            problem = error
        except TypeError as error:
            raise InputError(
                f"{', '.join(piece.read)}: not all are options of the reader."
            ) from error
    flag = f"--{type(piece).__name__.lower()}"
    raise InputError(
        f"In the file for {flag}: {problem} (For this file, write an option as {flag}-read "
        "NAME=VALUE. Parts read once each go with --baseline, and repeats with --previous.)"
    ) from problem


def _baseline(piece: Baseline, study: Study, strict: bool) -> tuple[Evidence, list[Notice]]:
    if not piece.needs_reading:
        (evidence,) = piece.evidence()
        if piece.readings is None:
            return evidence, []
        values = np.asarray(piece.readings, dtype=float)
        return evidence, vetting.vet_baseline(evidence.label, values[~np.isnan(values)], study)
    found = _like_study(partial(read_baseline, piece.readings), piece, study, strict)
    (evidence,) = replace(piece, readings=found.offsets, n=None, sd=None, mean=None).evidence()
    where = ", ".join(filter(None, [Path(found.source.path).name, *found.source.values[:1]]))
    label = f"{evidence.label} ({where})" if where else evidence.label
    notices = vetting.vet_source("baseline", found.source, study, "value" in piece.read, strict)
    notices += vetting.vet_baseline(label, found.origin + found.offsets, study)
    return replace(evidence, label=label, mean=found.origin + (evidence.mean or 0)), notices


def _earlier(piece: Previous, study: Study, strict: bool) -> tuple[Study, list[Evidence]]:
    """An earlier study, and the evidence that it was analysed with."""
    found: Any = piece.study
    if isinstance(found, (str, Path)) and starts_as(found, "save"):
        found = load(found)
        if not isinstance(found, (Comparison, Batch)):
            raise InputError(f"{piece.study} holds no gauge study. Give a result of compare.")
    elif not isinstance(found, (Study, Comparison, Batch)):
        unit = study.source.options.get("unit")
        found = _like_study(partial(read_study, found), piece, study, strict, unit=unit)
    if isinstance(found, Batch):
        name = match_name(study.name, list(found)) or match_name(
            next(iter(study.source.values), ""), list(found)
        )
        if name is None:
            raise InputError(
                f'The saved batch has no result for "{study.name}". It has: {", ".join(found)}.'
            )
        found = found[name]
    return (found, []) if isinstance(found, Study) else (found.study, evidence_of(found))


def evidence_of(result: Comparison) -> list[Evidence]:
    stored = result.to_dict()["history"]["pieces"]
    return [Evidence(**{f.name: piece[f.name] for f in fields(Evidence)}) for piece in stored]
