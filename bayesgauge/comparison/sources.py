"""Turn history as users give it into evidence, reading files and counting no data twice."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bayesgauge import io
from bayesgauge.comparison.batch import Batch
from bayesgauge.comparison.result import Comparison
from bayesgauge.comparison.saved import load
from bayesgauge.comparison.storage import is_saved_result
from bayesgauge.errors import InputError, Notice
from bayesgauge.history import Baseline, Datasheet, Evidence, History, Previous
from bayesgauge.study import Readings, Study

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
    direct: list[Evidence] = []
    carried: list[Evidence] = []
    earlier: list[Study] = []
    for piece in history:
        if isinstance(piece, Previous):
            old, chain = _earlier(piece, study, strict)
            _refuse_overlap(old, study, "the study itself", "Give an earlier, separate study.")
            for other in earlier:
                if other.readings != old.readings:
                    _refuse_overlap(old, other, f'"{other.name}"', "Give only the larger one.")
            earlier.append(old)
            direct += replace(piece, study=old).evidence()
            carried += [
                replace(link, weight=link.weight * piece.weight)
                for link in chain
                if piece.shares == "all" or link.c == 0
            ]
        elif isinstance(piece, Baseline):
            direct += _baseline(piece, study, strict)
        else:
            direct += piece.evidence() if isinstance(piece, Datasheet) else [piece]

    own, repeated = _own_evidence(study), []
    kept: list[Evidence] = []
    for evidence in direct + carried:
        is_own = any(evidence.same_data(part) for part in own)
        if is_own and evidence in direct:
            raise InputError(
                f"The {evidence.label} holds the same data as the study itself, which would count "
                "it twice. Give history from other readings."
            )
        if is_own or any(evidence.same_data(other) for other in kept):
            repeated.append(evidence.label)
        else:
            kept.append(evidence)
    message = f"Reached more than once, and counted once: {'; '.join(dict.fromkeys(repeated))}."
    return kept, [Notice("history-repeated", message)] if repeated else []


def _own_evidence(study: Study) -> list[Evidence]:
    stats = study.stats
    parts = [
        (0.0, stats.ms_error, stats.df_error),
        (stats.n0, stats.ms_unit, stats.df_unit),
        (1.0, stats.ms_total, stats.readings - 1),
    ]
    mean = float(stats.mean)
    return [Evidence("", "", c, float(m), df, mean=mean) for c, m, df in parts if m > 0]


def _like_study(
    read: Callable[..., T], given: Mapping[str, Any], study: Study, strict: bool, **more: Any
) -> T:
    """Read a file of history with the study's own columns and rows if it has them."""
    rows = {"where": study.source.options.get("where")}
    values = list(study.source.values) or None
    guesses = [{"value": values, **rows, **more}, {"value": values, **rows}]
    if strict:
        try:
            return read(**{**guesses[-1], **given})
        except InputError as error:
            raise InputError(
                f"Its history is lacking, so analyse it separately. {error}"
            ) from error
    for guess in [] if given else [*guesses, rows, {"value": values}]:
        try:
            return read(**guess)
        except InputError:
            continue
    return read(**given)


def _baseline(piece: Baseline, study: Study, strict: bool) -> list[Evidence]:
    if not piece.needs_reading:
        return piece.evidence()
    found = _like_study(partial(io.read_baseline, piece.readings), piece.read, study, strict)
    (evidence,) = replace(piece, readings=found.offsets, n=None, sd=None, mean=None).evidence()
    where = ", ".join(filter(None, [Path(found.source.path).name, *found.source.values[:1]]))
    label = f"{evidence.label} ({where})" if where else evidence.label
    return [replace(evidence, label=label, mean=found.origin + (evidence.mean or 0))]


def _earlier(piece: Previous, study: Study, strict: bool) -> tuple[Study, list[Evidence]]:
    """An earlier study, and the evidence that it was analysed with."""
    found: Any = piece.study
    if isinstance(found, (str, Path)) and is_saved_result(found):
        found = load(found)
    elif not isinstance(found, (Study, Comparison, Batch)):
        unit = study.source.options.get("unit")
        found = _like_study(partial(io.read_study, found), piece.read, study, strict, unit=unit)
    if isinstance(found, Batch):
        name = io.match_name(study.name, list(found)) or io.match_name(
            next(iter(study.source.values), ""), list(found)
        )
        if name is None:
            raise InputError(
                f'The saved batch has no result for "{study.name}". It has: {", ".join(found)}.'
            )
        found = found[name]
    old = found if isinstance(found, Study) else found.study
    if strict and old.source.values != study.source.values:
        raise InputError(
            f'The earlier study "{old.name}" is of another characteristic. Give history by name, '
            "or a saved batch."
        )
    return old, [] if isinstance(found, Study) else evidence_of(found)


def evidence_of(result: Comparison) -> list[Evidence]:
    stored = result.to_dict()["history"]["pieces"]
    return [Evidence(**{f.name: piece[f.name] for f in fields(Evidence)}) for piece in stored]


def _refuse_overlap(old: Study, other: Study, name: str, remedy: str) -> None:
    """Catch a file that has grown: one study's units turn up, reading for reading, in the other."""
    if old.data is None or other.data is None or max(old.readings, other.readings) > 100_000:
        return
    ours, theirs = _by_unit(old.data), _by_unit(other.data)
    smaller, larger = (ours, theirs) if old.readings <= other.readings else (theirs, ours)
    if all(readings <= larger.get(label, Counter()) for label, readings in smaller.items()):
        raise InputError(
            f'The earlier study "{old.name}" has the same readings as {name}, in whole or in '
            f"part, which would count them twice. {remedy}"
        )


def _by_unit(data: Readings) -> dict[str, Counter[str]]:
    units: dict[str, Counter[str]] = {}
    for label, value in zip(data.labels[data.unit], np.asarray(data.values).tolist(), strict=True):
        units.setdefault(label, Counter())[f"{value:.14g}"] += 1
    return units
