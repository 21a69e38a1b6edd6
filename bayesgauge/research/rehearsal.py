"""A simulation's trial run on a few studies, so that what can never work is an error at once."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesgauge.classical.registered import UserMethod
from bayesgauge.core.design.anova import Anova
from bayesgauge.core.errors import InputError
from bayesgauge.research.chunks import Task

_REHEARSED_STUDIES = 16


def rehearsed(task: Task) -> tuple[Task, str]:
    """The task, with readings if a user's method turns out to need them, and its rehearsal."""
    try:
        return task, _rehearse(task)
    except InputError:
        if task.population.keep_readings:
            raise
    task = replace(task, population=replace(task.population, keep_readings=True))
    return task, _rehearse(task)


def _rehearse(task: Task) -> str:
    """Try the user's functions on a few studies, so that one that never works is an error now.

    The result is a hash of what they gave, by which a checkpoint notices that one has changed.
    """
    scenario, contenders, engine = next(iter(task.grid)), task.contenders, task.engine
    stacks = task.population.draw(scenario, np.random.SeedSequence(0), _REHEARSED_STUDIES)
    singles = [x.anova[i : i + 1] for x in stacks for i in range(x.anova.shape[0])]
    studies = stacks[0]
    design = scenario.plan.design
    first_term = design.term_of(design.factors[0])
    seen: list[object] = [studies.anova.ss["error"], studies.anova.ss[first_term.name]]
    for estimator in contenders.estimators.values():
        if isinstance(estimator, UserMethod):
            seen += _try_on_each(estimator, singles)
    for method in contenders.methods.values():
        if isinstance(method, UserMethod):
            seen += _try_on_each(method, singles, contenders.ci_prob)

    if engine.samples and engine.model.takes("resolution") and not task.population.noise.resolution:
        raise InputError(
            f"The {engine.model.name} model needs rounded readings. Give a resolution."
        )
    if engine.samples or scenario.plan.named:  # refuse a prior that does not suit the design
        engine.prior.scaled_to(studies.anova[0])
        if not engine.prior.proper:
            engine.prior.scale_free_factors(studies.anova.skeleton)
    if engine.samples:  # and a prior or history that the model would ignore
        engine.model.check(studies.study(0), engine.prior, studies.history)
    if not engine.model.built_in:
        engine.build(studies.problem(0, engine))
    return hashlib.sha256(b"".join(np.asarray(x, dtype=float).tobytes() for x in seen)).hexdigest()


def _try_on_each(method: UserMethod, studies: Sequence[Anova], *ci_prob: float) -> list[object]:
    """What it gives. It may fail on some of the studies, and not on all."""
    results: list[object] = []
    errors = []
    for anova in studies:
        try:
            with np.errstate(all="ignore"):
                results += method(anova, *ci_prob).values()
        except InputError as error:
            errors.append(error)
    if len(errors) == len(studies):
        raise errors[0]
    return results
