"""Turn history as users give it into evidence, reading files and counting no data twice."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeGuard, TypeVar

import numpy as np

from bayesgauge.analysis.assessment import Problem
from bayesgauge.analysis.checks import history as history_checks
from bayesgauge.analysis.fitting.engine import Engine
from bayesgauge.analysis.problem import pose
from bayesgauge.core import file_findings, findings
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.history import Baseline, Datasheet, History, Previous
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.data.study import Study, anova_of, design_of
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike, starts_as
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.standards.findings import ValuesExcluded
from bayesgauge.core.standards.study import StandardsStudy
from bayesgauge.core.text import quoted
from bayesgauge.core.user_arrays import as_numbers
from bayesgauge.io.baseline import read_baseline
from bayesgauge.io.formats.opening import Readable, is_qdas
from bayesgauge.io.kinds import Series
from bayesgauge.io.names import match_name
from bayesgauge.io.standards.series import Studies
from bayesgauge.results import standards_history
from bayesgauge.results.batch import Batch
from bayesgauge.results.comparison import Comparison
from bayesgauge.results.loading import load
from bayesgauge.results.reading import read_precision_studies, read_study

T = TypeVar("T")
# The reader's other warnings are about a study's own %R&R, which history does not pass on.
_MAY_BE_MISREAD = (
    file_findings.HiddenCells.code,
    file_findings.RowsLeftOut.code,
    file_findings.StatisticsRead.code,
    file_findings.DecimalAssumed.code,
    file_findings.LayoutAssumed.code,
    file_findings.TrialsRepeated.code,
    file_findings.LabelsSimilar.code,
    ValuesExcluded.code,
)


@dataclass
class EarlierFiles:
    """What the files of history hold, so that each is opened once for all the studies of a run."""

    saved: dict[Previous, object] = field(default_factory=dict)
    standards: dict[Previous, Studies] = field(default_factory=dict)


def as_list(history: object) -> list[History]:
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


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(
            f"Expected a Study, not a {type(study).__name__}. Make one with "
            "bayesgauge.read_study, Study.from_frame or Study.from_array."
        )
    if isinstance(study, StandardsStudy):
        raise InputError(
            "This is a study of chosen standards, whose spread is not that of a process. Analyse "
            f"it with bayesgauge.{study.design}."
        )


def require_gauge_study(study: Study) -> None:
    require_study(study)
    if design_of(study).is_precision:
        raise InputError(
            "This is a precision study of one sample, which has no parts to judge a gauge by. "
            "Analyse it with bayesgauge.precision."
        )


def pose_with_history(
    study: Study, limits: Limits, history: Sequence[History], engine: Engine, shared: bool = False
) -> Problem:
    """`shared` says that the same history was given for other characteristics too."""
    evidence, found = gather(study, history, shared, EarlierFiles())
    problem = pose(study, limits, evidence, engine)
    return replace(problem, findings=[*found, *problem.findings])


def gather(
    study: Study, history: Sequence[History], strict: bool, files: EarlierFiles
) -> tuple[list[Evidence], list[Finding]]:
    """The evidence for `study`. A piece that arrives twice counts once, as first given directly.

    With `strict`, a file of history must have the study's own column. That is for a file shared by
    several characteristics, none of which may take another's history.
    """
    own = _own_evidence(study) if history else []
    direct: list[Evidence] = []
    carried: list[Evidence] = []
    earlier: list[Study] = []
    found: list[Finding] = []
    for piece in history:
        if isinstance(piece, Previous) and (type_1 := _type_1(piece, study, strict)):
            direct.append(type_1[0])
            found += type_1[1]
        elif isinstance(piece, Previous):
            old, chain = _earlier(piece, study, strict, files)
            what = f'earlier study "{old.name}"'
            found += history_checks.check_source(
                what, old.source, study, chosen="value" in piece.read, strict=strict
            )
            if _is_table_file(piece.study):
                found += _doubts_about_file(what, "previous", old.warnings)
            history_checks.refuse_overlap(
                old, study, "the study itself", "Give an earlier, separate study."
            )
            for other in earlier:
                if not history_checks.same_study(old, other):
                    history_checks.refuse_overlap(
                        old, other, f'"{other.name}"', "Give only the larger one."
                    )
            earlier.append(old)
            design = design_of(study)
            if isinstance(old, StandardsStudy):
                direct.append(standards_history.evidence_of(piece, old))
            else:
                alike = history_checks.like_for_like(old, study)
                direct += replace(piece, study=alike).evidence(design)
            carried += [
                replace(link, weight=link.weight * piece.weight)
                for link in chain
                if piece.carries_over(link, design)
            ]
        elif isinstance(piece, Baseline):
            evidence, doubts = _baseline(piece, study, strict)
            if any(evidence.same_data(part) for part in own):
                raise InputError(
                    f"The {evidence.label} holds the same data as the study itself, which would "
                    "count it twice. Give other production readings."
                )
            direct.append(evidence)
            found += doubts
        else:
            direct += piece.evidence() if isinstance(piece, Datasheet) else [piece]

    kept: list[Evidence] = []
    repeated = []
    for evidence in direct + carried:
        if any(map(evidence.same_data, kept + own if evidence in carried else kept)):
            repeated.append(evidence.label)
        else:
            kept.append(evidence)
    if repeated:
        found.append(findings.HistoryRepeated(list(dict.fromkeys(repeated))))
    return kept, found


def _is_table_file(given: object) -> TypeGuard[PathLike]:
    return isinstance(given, (str, os.PathLike)) and not starts_as(given, "save")


def _doubts_about_file(
    label: str, kind: Literal["baseline", "previous"], warnings: Sequence[Finding | Notice]
) -> list[Finding]:
    return [findings.HistoryFile(label, kind, x) for x in warnings if x.code in _MAY_BE_MISREAD]


def _own_evidence(study: Study) -> list[Evidence]:
    if isinstance(study, StandardsStudy):
        return standards_history.own_evidence(study)
    stats = study.stats
    rows = [*Anova.of_stats(stats).rows.values(), *anova_of(study).rows.values()]
    parts = [(row.expected.get("var_unit", 0.0), float(row.ms), row.df) for row in rows if row.df]
    parts.append((1.0, float(stats.ms_total), stats.readings - 1))
    return [Evidence("", "", c, float(m), df, mean=study.mean) for c, m, df in parts if m > 0]


def _like_study(
    read: Callable[..., T], piece: Baseline | Previous, study: Study, strict: bool, **more: object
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
    which = " Parts read once each go with --baseline, and repeats with --previous."
    raise InputError(
        f"In the file for {flag}: {problem} (For this file, write an option as {flag}-read "
        f"NAME=VALUE.{'' if design_of(study).is_precision else which})"
    ) from problem


def _baseline(piece: Baseline, study: Study, strict: bool) -> tuple[Evidence, list[Finding]]:
    if not piece.needs_reading:
        (evidence,) = piece.evidence()
        if piece.readings is None:
            return evidence, []
        values = as_numbers("A baseline's readings", piece.readings)
        return evidence, history_checks.check_baseline(
            evidence.label, values[~np.isnan(values)], study
        )
    file = _like_study(partial(read_baseline, piece.readings), piece, study, strict)
    (evidence,) = replace(piece, readings=file.offsets, n=None, sd=None, mean=None).evidence()
    where = ", ".join(filter(None, [Path(file.source.path).name, *file.source.values[:1]]))
    label = f"{evidence.label} ({where})" if where else evidence.label
    chosen = "value" in piece.read
    found = history_checks.check_source(
        "baseline", file.source, study, chosen=chosen, strict=strict
    )
    found += _doubts_about_file(label, "baseline", file.warnings)
    found += history_checks.check_baseline(label, file.origin + file.offsets, study)
    return replace(evidence, label=label, mean=file.origin + (evidence.mean or 0)), found


def _type_1(piece: Previous, study: Study, strict: bool) -> tuple[Evidence, list[Finding]] | None:
    """The repeatability in a file of one part's readings. None if the piece is anything else."""
    path = piece.study
    if not _is_table_file(path) or design_of(study).is_precision:
        return None
    if isinstance(study, StandardsStudy):  # whose own reader knows more shapes of such a file
        return None
    try:
        _like_study(partial(read_study, path), piece, study, strict)
    except InputError as error:
        if not isinstance(error.__cause__, Series):
            return None
    else:
        return None
    file = _like_study(partial(read_baseline, path, one_part=True), piece, study, strict)
    label = f"Type 1 study of {file.offsets.size:,} readings ({Path(path).name})"
    if piece.shares == "all":
        raise InputError(
            f"The {label} is of one part, so it has no process to share. Leave out --shares."
        )
    if not np.ptp(file.offsets):
        raise InputError(
            f"The readings of the {label} do not vary, which shows the gauge's resolution and not "
            "its error. Leave it out of the history."
        )
    chosen = "value" in piece.read
    found = history_checks.check_source(label, file.source, study, chosen=chosen, strict=strict)
    found += _doubts_about_file(label, "previous", file.warnings)
    history_checks.refuse_own_readings(label, file.origin + file.offsets, study)
    variance, df = float(file.offsets.var(ddof=1)), file.offsets.size - 1
    return Evidence("previous", label, 0.0, variance, df, piece.weight, piece.doubt), found


def _earlier(
    piece: Previous, study: Study, strict: bool, files: EarlierFiles
) -> tuple[Study, Sequence[Evidence]]:
    """An earlier study, and the evidence that it was analysed with."""
    found = piece.study
    if isinstance(found, (str, os.PathLike)) and starts_as(found, "save"):
        if piece not in files.saved:
            files.saved[piece] = load(found)
        found = files.saved[piece]
        if not isinstance(found, (Comparison, Batch)):
            raise InputError(f"{piece.study} holds no study. Give the saved result of one.")
    if isinstance(found, Batch):
        aliases = [study.name, next(iter(study.source.values), "")]
        name = next(filter(None, (match_name(alias, list(found)) for alias in aliases)), None)
        if name is None:
            raise InputError(
                f'The saved batch has no result for "{study.name}". It has: {", ".join(found)}.'
            )
        found = found[name]
    if isinstance(found, Comparison):
        return found.study, found._assessment.evidence
    if isinstance(found, Study):
        return found, []
    if isinstance(found, (str, os.PathLike)) and (old := _of_standards(found, piece, study, files)):
        return old, []
    options = study.source.options
    if design_of(study).is_precision:
        stated = {key: options.get(key) for key in ("site", "factors", "terms", "trial", "layout")}
        return _like_study(partial(_one_sample, found), piece, study, strict, **stated), []
    read = partial(
        read_study, found, design="auto" if "design" in options or study.operators > 1 else None
    )
    more = {key: options.get(key) for key in ("unit", "operator", "factors", "fixed", "terms")}
    more |= {"design": "nested"} if options.get("design") == "nested" else {}
    return _like_study(read, piece, study, strict, **more), []


def _of_standards(
    path: PathLike, piece: Previous, study: Study, files: EarlierFiles
) -> StandardsStudy | None:
    """The earlier study in a Q-DAS file or, for a study of standards, in any file of that kind."""
    if not (isinstance(study, StandardsStudy) or is_qdas(path)):
        return None
    if piece not in files.standards:
        files.standards[piece] = standards_history.standards_in(path, piece)
    earlier = files.standards[piece]
    old = standards_history.counterpart(earlier, study)
    if isinstance(old, InputError):
        raise old
    if old is None and is_qdas(path):
        raise InputError(
            f"{Path(path).name} has the characteristics {quoted(earlier)}, and none is plainly "
            "this study's. Choose one with --previous-read value=NAME."
        )
    return old


def _one_sample(source: Readable, **options: Any) -> Study:
    """The lone sample of a precision study's file, or of the rows that the options select."""
    (name, first), *others = read_precision_studies(source, **options).items()
    if others:
        raise InputError(
            f"there are several samples ({quoted([name, *dict(others)], 4)}), and none is plainly "
            "this study's. Choose one with where=COL=VALUE."
        )
    if isinstance(first, InputError):
        raise first
    return first
