"""Posing a study of standards: its step, the SD to work from, and what was given for it."""

import math
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from bayesgauge.analysis.standards.assessment import Repeatability, StandardsProblem
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.data.resolution import infer_resolution
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.study import StandardsStudy, Stated
from bayesgauge.core.standards.summaries import Summaries

_ROUNDING_SD = 1 / math.sqrt(12)  # in steps: that of an error spread evenly over one step
_TOO_LITTLE_NOISE = 0.5  # in steps: with a smaller SD, rounding errors do not average out


def pose(
    study: StandardsStudy,
    stated: Stated,
    evidence: Sequence[Evidence] = (),
    warnings: Sequence[Finding | Notice] = (),
) -> StandardsProblem:
    """Join a study with what the user has `stated`, which overrides what its file states."""
    study = study.stating(stated)
    stated = study.stated
    for piece in evidence:
        if piece.c or piece.c_operator or piece.c_interaction or any(piece.c_further.values()):
            raise InputError(
                f"The {piece.label} is not about repeatability alone, and a study of standards "
                "has no other variance. Give an earlier study (--previous) or --datasheet."
            )
    return StandardsProblem(
        study=study,
        limits=stated.limits,
        reference_sd=stated.reference_sd or 0.0,
        repeatability=repeatability_of(study),
        evidence=evidence,
        findings=[*warnings, *_lacking(study, stated)],
    )


def stack_key(problem: StandardsProblem) -> Hashable:
    """What studies must share to be fitted side by side."""
    study = problem.study
    given = study.has_references, problem.tolerance is None
    return study.data.unit.tobytes(), given, problem.repeatability.tied


def summaries_of(problems: Sequence[StandardsProblem]) -> Summaries:
    """The sufficient statistics of problems that share a `stack_key`."""
    studies = [problem.study for problem in problems]
    sizes = studies[0].data.sizes
    return Summaries(
        references=np.array([study.references for study in studies]).T,
        sizes=np.broadcast_to(sizes[:, None], (sizes.size, len(studies))),
        biases=np.array([study.biases for study in studies]).T,
        sd=np.array([problem.repeatability.sd for problem in problems]),
        df=studies[0].df_error,
        shared_sd=np.array([problem.shared_sd for problem in problems]),
    )


def _lacking(study: StandardsStudy, stated: Stated) -> Iterator[Finding]:
    if not study.has_references:
        yield findings.NoReference()
    if stated.limits.lone_side:
        yield findings.OneLimitOnly()


def repeatability_of(study: StandardsStudy) -> Repeatability:
    """Allow for the gauge's step, where the readings vary too little to show its error.

    An SD under step/√12 is replaced by that, as in ISO 22514-7. And readings that nearly all round
    the same way share their rounding error, so that their mean is no nearer the truth than one of
    them is. The bias is then uncertain by step/√12 too, however many readings there are.
    """
    recorded, step = study.recorded_sd, study.stated.resolution
    if step is not None:
        without_rounding = Repeatability(recorded, recorded, step, "given", 0.0)
    elif recorded > 0:
        step = infer_resolution(study.data)
        without_rounding = Repeatability(recorded, recorded, step, "readings", 0.0)
    else:
        step = _last_digit(study)
        without_rounding = Repeatability(recorded, recorded, step, "digits", 0.0)
    if step is None or recorded >= _TOO_LITTLE_NOISE * step:
        return without_rounding
    rounding_sd = _ROUNDING_SD * step
    return without_rounding._replace(sd=max(recorded, rounding_sd), rounding_sd=rounding_sd)


def _last_digit(study: StandardsStudy) -> float:
    """The place of the last digit that is not 0 in any reading, and at most 1."""
    readings = (study.data.origin + study.data.unit_means).tolist()
    exponents = [Decimal(f"{x:.14g}").normalize().as_tuple().exponent for x in readings]
    return float(f"1e{min(0, *map(int, exponents))}")
