"""The one pipeline behind `compare` and `compare_many`.

The numerical work is done on a stack of studies of one design, and each is then written up.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayesgauge.analysis import differences as remarks
from bayesgauge.analysis import engine as fitting
from bayesgauge.analysis import result_checks as reservations
from bayesgauge.analysis import risk
from bayesgauge.analysis.assumptions import check_assumptions
from bayesgauge.analysis.charts import pct_rr_density
from bayesgauge.analysis.decision import class_probabilities, decide
from bayesgauge.analysis.draw_groups import draw_groups
from bayesgauge.analysis.history_effect import review
from bayesgauge.analysis.hypotheses import hypotheses
from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.table import ResultTable, classical_columns
from bayesgauge.bayes.draws import Draws
from bayesgauge.bayes.exact.posterior import ExactPosterior
from bayesgauge.bayes.posterior import Posterior, history_holds, summarise
from bayesgauge.bayes.priors import PRIORS, Prior
from bayesgauge.core.errors import InputError
from bayesgauge.core.findings import Notice
from bayesgauge.core.history import Evidence, History
from bayesgauge.core.limits import Limits
from bayesgauge.core.numerics import Array
from bayesgauge.core.parameters import HEADLINE
from bayesgauge.core.resolution import infer_resolution
from bayesgauge.core.stats import Stats
from bayesgauge.core.study import Study
from bayesgauge.results.history import gather
from bayesgauge.storage import records

_SUSPECT_HISTORY = (
    "history-conflict",
    "history-other-column",
    "baseline-too-tight",
    "baseline-outlier",
)


@dataclass(frozen=True, eq=False)
class Job:
    """A study with all that is particular to it, checked and ready."""

    study: Study
    limits: Limits
    history: list[Evidence]
    prior: Prior
    resolution: float | None
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def prepare(
        cls,
        study: Study,
        limits: Limits,
        history: Sequence[History],
        settings: Settings,
        shared: bool = False,
    ) -> "Job":
        """Raises every error that can be known before sampling.

        `shared` says that the same history was given for other characteristics too.
        """
        if not isinstance(study, Study):
            raise InputError(
                f"Expected a Study, not a {type(study).__name__}. Make one with "
                "bayesgauge.read_study, Study.from_frame or Study.from_array."
            )
        spec = settings.spec
        settings.require_information(study)
        if settings.rule == "ptr" and not limits.given:
            raise InputError(
                "The ptr rule needs limits, and this study has none. Give lsl and usl or a "
                "tolerance, or check its name in the table of limits."
            )
        if study.mean is None and (limits.lsl, limits.usl) != (None, None):
            if limits.lsl is None or limits.usl is None:
                raise InputError("One limit needs the study's mean. Give it to Study.from_anova.")
            limits = Limits(tolerance=limits.usl - limits.lsl, kappa=limits.kappa)
        evidence, notices = gather(study, history, strict=shared)
        resolution = settings.resolution or (infer_resolution(study.data) if study.data else None)
        if spec:
            spec.check(study, Prior("half-t") if settings.sensitivity else settings.prior, evidence)
        prior, replaced = fitting.usable_prior(study, settings.prior, resolution)
        return cls(
            study, limits, evidence, prior, resolution, [*study.warnings, *notices, *replaced]
        )


class Analysis:
    """Studies of one design, analysed together. History and PyMC need a stack of one."""

    def __init__(self, jobs: Sequence[Job], settings: Settings, given: Draws | None = None) -> None:
        self.jobs, self.settings, self.given = jobs, settings, given
        self.stats = Stats.stack([job.study.stats for job in jobs])
        self.history = jobs[0].history
        factors = [job.limits.ptr_factor(float(job.study.stats.mean)) for job in jobs]
        self.factors = np.array(factors, dtype=float)
        estimates, intervals = classical_columns(
            self.stats, self.history, settings.ci_prob, self.factors
        )

        self.fit = None
        if given is not None:
            self.fit = fitting.vouch(given, None)
        elif settings.engine != "none":
            self.fit = self._fit(jobs[0].prior, self.history)
        self.posteriors: dict[str, Posterior] = {"bayes": self.fit.posterior} if self.fit else {}
        if self.fit and self.history:
            self.posteriors["bayes-study-only"] = self._fit(
                jobs[0].prior, [], quadrature=True
            ).posterior
        for name, posterior in self.posteriors.items():
            estimates[name], intervals[name] = self._summarise(posterior)
        self.table = ResultTable.from_columns(len(jobs), estimates, intervals)

        bayes = self.fit.for_probabilities if self.fit else None
        self.tests = hypotheses(self.stats, bayes, settings, self.factors)
        self.classes = self._classes(bayes) if bayes else {}
        smooth = self.posteriors | ({"bayes": bayes} if bayes else {})
        self.densities = {name: pct_rr_density(p) for name, p in smooth.items()}
        unknown = np.full((len(self.history), len(jobs)), np.nan)
        self.holds = history_holds(bayes, self.history) if bayes else unknown

    def _fit(
        self, prior: Prior, history: Sequence[Evidence], *, quadrature: bool = False
    ) -> fitting.Fit:
        job = self.jobs[0]
        return fitting.fit(
            job.study,
            self.stats,
            prior,
            history,
            self.settings,
            job.resolution,
            quadrature=quadrature,
        )

    def _prior(self, job: Job) -> Prior | None:
        """The prior as used, unless there is no posterior or it came with a prior of its own."""
        spec = self.settings.spec
        ours = self.settings.engine == "exact" or (spec and spec.takes("prior"))
        return job.prior.scaled_to(job.study.stats) if ours else None

    def _summarise(self, posterior: Posterior) -> tuple[Any, Any]:
        return summarise(posterior, self.settings.ci_prob, self.settings.ci_kind, self.factors)

    def _classes(self, posterior: Posterior) -> dict[str, Array]:
        rules = self.settings.rules.items()
        return {
            name: class_probabilities(posterior, name, rule, self.factors) for name, rule in rules
        }

    @cached_property
    def _under_each_prior(self) -> dict[str, tuple[ResultTable, dict[str, Array], list[str]]]:
        found = {}
        for name in PRIORS:
            if Prior(name).proper or self.stats.ss_error.all():
                fit = self._fit(Prior(name), self.history, quadrature=True)
                medians, intervals = self._summarise(fit.posterior)
                table = ResultTable.from_columns(
                    len(self.jobs), {"bayes": medians}, {"bayes": intervals}
                )
                found[name] = table, self._classes(fit.posterior), fit.doubts
        return found

    def _sensitivity(self, i: int, doubts: list[str]) -> dict[str, Any]:
        job, rows = self.jobs[i], {}
        for name, (tables, classes, own_doubts) in self._under_each_prior.items():
            table = tables.one(i, job.limits.given)
            decision = decide(
                table, {k: p[:, i] for k, p in classes.items()}, self.settings, doubts + own_doubts
            )
            shown = [
                parameter for parameter in (*HEADLINE, "sd_error") if parameter in table.parameters
            ]
            rows[name] = {
                "prior": str(Prior(name).scaled_to(job.study.stats)),
                "estimates": {parameter: table.estimate(parameter, "bayes") for parameter in shown},
                "intervals": {parameter: table.interval(parameter, "bayes") for parameter in shown},
                "verdict": decision["rules"][self.settings.rule]["probabilities"],
                "class": decision["class"],
            }
        return rows

    def _draws(self, i: int, chains: int, length: int, rng: np.random.Generator) -> Draws:
        posterior = self.posteriors["bayes"]
        if not isinstance(posterior, ExactPosterior):
            return posterior
        values = posterior.draw(i, chains * length, rng)
        calm = {"diverging": np.zeros((chains, length), dtype=bool)}
        return Draws({name: x.reshape(chains, length) for name, x in values.items()}, calm)

    def _risk(self, i: int, table: ResultTable) -> dict[str, Any]:
        rng = np.random.default_rng(self.settings.seed(fitting.RISKS))
        thinned = None
        if self.fit:
            bases = self._draws(i, 1, risk.RISK_DRAWS, rng).bases
            thinned = {k: x.ravel()[:: max(1, x.size // risk.RISK_DRAWS)] for k, x in bases.items()}
        estimate = {name: table.estimate(name, "reml") for name in ("mu", "var_unit", "var_error")}
        baselines = [p for p in self.history if p.kind == "baseline" and p.mean is not None]
        baseline = max(baselines, key=lambda p: (p.effective_df, p.mean), default=None)
        job, settings = self.jobs[i], self.settings
        grid = None
        if settings.model_name == "rounded" and job.resolution:
            grid = float(job.study.require_data().values[0]), job.resolution
        return risk.assess(
            job.limits,
            estimate,
            thinned,
            baseline,
            grid,
            settings.ci_prob,
            settings.max_false_accept,
            rng,
        )

    def _reservations(self, i: int, table: ResultTable) -> list[reservations.Reservation]:
        job, settings, spec = self.jobs[i], self.settings, self.settings.spec
        stats = job.study.stats
        found = reservations.one_sided(stats, table, job.limits, settings)
        if settings.model_name == "rounded" and job.resolution:
            found += reservations.rounding(stats, table, job.resolution, settings, self.factors[i])
        elif self.given is not None:
            found += reservations.overruled(
                stats, table, "var_names, and the units of the draws", True
            )
        elif spec and not spec.built_in:
            found += reservations.overruled(stats, table, "that the model means to do that", False)
        elif settings.normal and (job.prior.sd_unit or job.prior.sd_error):
            found += reservations.overruled(stats, table, "the prior and its units", True)
        return found

    def _hangs_on_history(self, chances: Array) -> list[str]:
        """A verdict that the study alone does not reach cannot rest on suspect history."""
        alone = self._classes(self.posteriors["bayes-study-only"])[self.settings.rule][:, 0]
        if chances.max() >= self.settings.certainty > alone[chances.argmax()]:
            return ["it would rest on history that has a warning against it"]
        return []

    def groups(self) -> tuple[dict[str, xr.Dataset], list[Notice]]:
        """The groups of draws for a stack of one."""
        if self.fit is None:
            return {}, []
        job, settings = self.jobs[0], self.settings
        rng = np.random.default_rng(settings.seed(fitting.GROUPS))
        return draw_groups(
            job.study,
            self._draws(0, settings.chains, settings.draws or fitting.EXACT_DRAWS, rng),
            normal=settings.normal,
            spec=settings.spec,
            prior=self._prior(job),
            ptr_factor=float(self.factors[0]) if job.limits.given else None,
            resolution=job.resolution,
            rng=rng,
        )

    def write_up(self, i: int, extra: Sequence[Notice] = ()) -> tuple[dict[str, Any], ResultTable]:
        """The record and the table of one of the studies."""
        job, settings = self.jobs[i], self.settings
        study, stats = job.study, job.study.stats
        table = self.table.one(i, job.limits.given)
        history, conflicts = review(study, self.history, self.holds[:, i], table, settings.ci_prob)
        notices = [*job.notices, *(self.fit.notices if self.fit else []), *conflicts]
        notices += remarks.result_notices(stats, table, job.limits, self.history)
        notices += check_assumptions(study, job.resolution, settings.model_name)
        reserved = self._reservations(i, table)
        notices += [reservation.notice for reservation in reserved]
        doubts = [reservation.doubt for reservation in reserved if reservation.doubt]
        classes = {name: chances[:, i] for name, chances in self.classes.items()}
        if self.fit and any(notice.code in _SUSPECT_HISTORY for notice in notices):
            doubts += self._hangs_on_history(classes[settings.rule])
        decision = decide(table, classes, settings, doubts + (self.fit.doubts if self.fit else []))
        prior = self._prior(job)
        diagnostics = dict.fromkeys(("divergences", "r_hat", "ess_bulk", "agrees_with_exact"))
        record = records.describe(study, job.resolution) | {
            "limits": asdict(job.limits),
            "settings": settings.to_dict()
            | ({"engine": "given", "model": "given"} if self.given else {}),
            "prior": prior and prior.to_dict() | {"text": str(prior)},
            "history": history,
            "tests": self.tests[i],
            "verdict": decision["rules"][settings.rule]["probabilities"],
            "decision": decision,
            "risk": self._risk(i, table) if job.limits.given else None,
            "sensitivity": self._sensitivity(i, doubts) if settings.sensitivity else {},
            "differences": remarks.differences(stats, table, prior, self.history, settings),
            "diagnostics": diagnostics | (self.fit.diagnostics if self.fit else {}),
            "warnings": [{"code": n.code, "message": n.message} for n in (*notices, *extra)],
            "_densities": {
                name: {"range": ends[:, i].tolist(), "mass": mass[:, i].tolist()}
                for name, (ends, mass) in self.densities.items()
            },
        }
        return records.strict(record), table
