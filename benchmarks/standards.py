"""How Type 1 and linearity studies behave over many simulated ones: docs/accuracy.md."""

import sys
from typing import NamedTuple

import numpy as np

from bayesgauge.analysis.settings import Settings
from bayesgauge.analysis.standards.assessment import Reason
from bayesgauge.analysis.standards.pipeline import Method, assess
from bayesgauge.analysis.standards.problem import pose, stack_key
from bayesgauge.bayes.priors import Prior
from bayesgauge.core.data.limits import Limits
from bayesgauge.core.standards.requirement import Requirement
from bayesgauge.core.standards.study import Stated, linearity_study, type1_study

STUDIES = int(sys.argv[1]) if sys.argv[1:] else 4000
METHOD = Method(Settings(engine="exact").checked(), Requirement(), Prior())


class Scenario(NamedTuple):
    """σ is 1. The tolerance is that which gives the true `cgk`."""

    each: int
    biases: tuple[float, ...]
    cgk: float = 1.5
    reference_sd: float = 0.0
    step: float | None = None

    @property
    def truth(self):
        worst = np.abs(self.biases).max()
        return {"cg": self.tolerance / 30, "cgk": self.cgk, "worst_bias": worst}

    @property
    def tolerance(self):
        return 10 * (3 * self.cgk + np.abs(self.biases).max())

    def __str__(self):
        extras = f", u {self.reference_sd}" * bool(self.reference_sd)
        extras += f", step {self.step}" * bool(self.step)
        low, high = min(self.biases), max(self.biases)
        biases = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"{len(self.biases)} x {self.each}, bias {biases}, Cgk {self.cgk}{extras}"

    def draw(self, rng, each=None):
        """References and readings, shaped (study, standard) and (study, standard, reading)."""
        shape = (STUDIES, len(self.biases))
        # Each standard lies anywhere within a step of the gauge.
        references = 100.0 * np.arange(1, shape[1] + 1) + rng.uniform(0, self.step or 0, shape)
        expected = references + self.biases + rng.normal(0, self.reference_sd, shape)
        values = expected[..., None] + rng.standard_normal((*shape, each or self.each))
        return references, self.step * np.rint(values / self.step) if self.step else values

    def assess(self, references, values):
        stated = Stated(Limits(tolerance=self.tolerance), None, self.reference_sd, self.step)
        problems = [pose(study_of(x, y), stated) for x, y in zip(references, values, strict=True)]
        results = {}
        for key in set(map(stack_key, problems)):
            places = [i for i, problem in enumerate(problems) if stack_key(problem) == key]
            results |= zip(places, assess([problems[i] for i in places], METHOD)[0], strict=True)
        return [results[i] for i in range(len(problems))]


def study_of(references, values):
    if references.size == 1:
        return type1_study(values[0]).stating(Stated(reference=references[0]))
    return linearity_study(values.ravel(), np.repeat(references, values.shape[1]))


def results_of(scenario):
    return scenario.assess(*scenario.draw(np.random.default_rng(0)))


def spread(count, worst):
    return tuple(np.linspace(-worst, worst, count).tolist())


def coverage():
    print("Coverage of 95% intervals, classical then Bayesian, for Cg, Cgk and the worst bias")
    scenarios = [Scenario(n, (bias,)) for n in (25, 50) for bias in (0, 0.2, 1)]
    scenarios += [Scenario(25, (1,), reference_sd=0.5), Scenario(25, (3,), step=4)]
    for count, each in ((3, 10), (5, 12), (10, 4)):
        scenarios += [Scenario(each, spread(count, worst)) for worst in (0, 1, 3)]
    for scenario in scenarios:
        tables = [x.table for x in results_of(scenario) if not x.repeatability.tied]
        shares = [
            np.mean(
                [low <= true <= high for low, high in (x.interval(name, method) for x in tables)]
            )
            for name, true in scenario.truth.items()
            for method in ("classical", "bayes")
        ]
        print(f"{scenario!s:44}", *(f"{share:.3f}" for share in shares), flush=True)


def verdicts():
    print("Passes by custom; called capable; not capable; spared that since the worst leans high")
    designs = [(25, (0,)), (25, (1,)), (50, (1,)), (12, spread(5, 0)), (4, spread(10, 0))]
    for each, biases in designs:
        for cgk in (1.2, 1.33, 1.67):
            scenario = Scenario(each, biases, cgk)
            decisions = [result.decision for result in results_of(scenario)]
            outcomes = [
                (
                    x.customary == "pass",
                    x.verdict == "acceptable",
                    x.verdict == "unacceptable",
                    Reason.WORST_BIAS_LEANS in x.withheld,
                )
                for x in decisions
            ]
            print(f"{scenario!s:44}", *(f"{x:.3f}" for x in np.mean(outcomes, axis=0)), flush=True)


def false_alarms():
    print("Share of clean studies with each warning")
    for scenario in (Scenario(25, (0,)), Scenario(50, (0,), step=1), Scenario(12, spread(5, 1))):
        codes = [finding.code for result in results_of(scenario) for finding in result.findings]
        shares = (f"{code} {codes.count(code) / STUDIES:.3f}" for code in sorted(set(codes)))
        print(f"{scenario!s:44}", ", ".join(shares), flush=True)


def further_readings():
    """Each undecided study is continued with a gauge drawn from its own posterior."""
    print("Chance that the further readings give a verdict: as promised, and as simulated")
    rng = np.random.default_rng(1)
    for scenario in (Scenario(25, (1,), 1.6), Scenario(50, (0,), 1.4), Scenario(12, spread(5, 1))):
        references, values = scenario.draw(rng)
        by_count = {}
        for x, y, result in zip(
            references, values, scenario.assess(references, values), strict=True
        ):
            if more := result.next_step.more_readings:
                df = result.study.df_error
                sd = result.repeatability.sd * np.sqrt(df / rng.chisquare(df))
                means = rng.normal(y.mean(axis=1), sd / np.sqrt(scenario.each))
                further = rng.normal(means[:, None], sd, (x.size, more.of_each))
                case = x, np.hstack([y, further]), more.assurance
                by_count.setdefault(more.of_each, []).append(case)
        promised, decided = [], []
        for cases in by_count.values():
            xs, ys, assurances = zip(*cases, strict=True)
            promised += assurances
            decided += [x.decision.verdict != "undecided" for x in scenario.assess(xs, ys)]
        print(f"{scenario!s:44} {np.mean(promised):.3f} {np.mean(decided):.3f}", flush=True)


if __name__ == "__main__":
    print(f"{STUDIES:,} studies for each row")
    for part in (coverage, verdicts, false_alarms, further_readings):
        print()
        part()
