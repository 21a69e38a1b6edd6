"""An earlier study of standards as history, for a study of any kind."""

from collections.abc import Sequence
from contextlib import suppress

from bayesgauge.analysis.standards.problem import repeatability_of
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.history import Previous
from bayesgauge.core.data.study import Study
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.study import StandardsDesign, StandardsStudy
from bayesgauge.core.text import quoted
from bayesgauge.io.formats.opening import is_qdas
from bayesgauge.io.standards.series import Studies
from bayesgauge.results.matching import pair_with_studies
from bayesgauge.results.standards_reading import studies_in

_TITLES = {"type1": "Type 1 study", "linearity": "linearity study"}


def evidence_of(piece: Previous, old: StandardsStudy) -> Evidence:
    """Its repeatability, which is never taken to be less than its step allows."""
    label = f"{_TITLES[old.design]} {quoted([old.name])}"
    if piece.shares == "all":
        raise InputError(
            f"The {label} is of chosen standards, so it has no process to share. Leave out "
            "--shares."
        )
    repeatability = repeatability_of(old)
    if repeatability.tied:
        raise InputError(
            f"The readings of the {label} do not vary, which shows the gauge's resolution and not "
            "its error. Leave it out of the history."
        )
    variance, df = repeatability.sd**2, old.df_error
    return Evidence("previous", label, 0.0, variance, df, piece.weight, piece.doubt, old.mean)


def own_evidence(study: StandardsStudy) -> list[Evidence]:
    """What the study would be as history, which a saved result may bring back to it."""
    return [] if study.recorded_sd == 0 else [evidence_of(Previous(study), study)]


def standards_in(path: PathLike, piece: Previous) -> Studies:
    """The Type 1 or linearity studies in a file of history. It has none if it is of another kind.

    Readings that differ between groups, as those of several parts do, are no such study.
    """
    if is_qdas(path):
        return _of_type1_file(path, piece)
    designs: Sequence[StandardsDesign] = ("type1", "linearity")
    for design in designs:
        with suppress(InputError, TypeError):  # the latter for an option of gauge studies alone
            studies = {
                name: study
                for name, study in studies_in(design, path, dict(piece.read)).items()
                if isinstance(study, StandardsStudy)
                and findings.StandardInGroups.code not in [x.code for x in study.warnings]
            }
            if studies:
                return dict(studies)
    return {}


def counterpart(earlier: Studies, today: Study) -> StandardsStudy | InputError | None:
    """The earlier study of today's characteristic: the only one, or the one of that name."""
    if len(earlier) == 1:
        return next(iter(earlier.values()))
    if today.name in earlier:
        return earlier[today.name]
    with suppress(InputError):
        return pair_with_studies(earlier, {today.name: today}, "the history").get(today.name)
    return None


def _of_type1_file(path: PathLike, piece: Previous) -> Studies:
    """A Q-DAS file has no other reader, so what is wrong with it must be told."""
    try:
        return studies_in("type1", path, dict(piece.read))
    except TypeError as error:
        raise InputError(
            f"{', '.join(piece.read)}: not all are options for a Q-DAS file."
        ) from error
