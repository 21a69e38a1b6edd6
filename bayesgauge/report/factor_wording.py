"""The words for what is found about further factors, and in precision studies."""

from bayesgauge.core import factor_findings as findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.text import listing, quoted
from bayesgauge.report.numbers import significant
from bayesgauge.report.sources import term_in_words


def about_the_design(finding: Finding) -> str | None:
    match finding:
        case findings.FactorsConstant(columns):
            return (
                f"Left out of the design: {quoted(columns)}. With only one level, in all or within "
                "each level of what it is nested in, a factor has no degrees of freedom of its "
                "own. Take readings at several levels to measure its effect."
            )
        case findings.InteractionsDropped(names):
            return (
                f"Left out of the design, since the other terms leave no degrees of freedom for "
                f"them: {_terms(names)}. Any such variation counts under those terms. To choose "
                "others, give --terms."
            )
        case findings.TermsInError(names):
            return (
                f"Nothing was measured twice under the same conditions, so repeatability cannot be "
                f"told from the variation of {_terms(names)}, and includes it. The total is not "
                "affected. Repeat the readings to separate them."
            )
        case findings.ConditionsPooled(groupings):
            over = listing([f"{quoted([g.column])} ({quoted(g.labels, 4)})" for g in groupings])
            options = " ".join(f"--factor {grouping.option}" for grouping in groupings)
            return (
                f"The replicates are pooled over {over}, so differences between these count as "
                f"repeatability. To measure them, give {options}, or name them in --terms."
            )
        case findings.ReplicatesAssumed(columns):
            return (
                f"{quoted(columns, 6)} were taken for replicates of one sample. If they are "
                "different samples, give --layout long. --layout unit-rows confirms that they are "
                "replicates."
            )
        case findings.SamplesAssumed(names):
            return (
                f"{quoted(names, 6)} were taken for different samples, though their results are "
                "alike. If they are one sample under different conditions, give those a column of "
                "their own, and name it with --factor."
            )
    return None


def about_a_level(finding: Finding) -> str | None:
    never_dropped = "Its results are counted like all others. Ask it to check them."
    match finding:
        case findings.LevelBiased(factor, level, above):
            return (
                f"With {factor} {quoted([level])}, readings are {significant(abs(above), 2)} "
                f"{'above' if above > 0 else 'below'} those with the others. Compare how they are "
                "set up and calibrated."
            )
        case findings.LevelRepeatsBadly(factor, level, ratio):
            return (
                f"With {factor} {quoted([level])}, repeats vary {ratio:.1f} times as much as with "
                "the others. The repeatability shown is an average, which flatters this one. "
                "Find out what sets it apart."
            )
        case findings.LaboratoryApart(laboratory, h, critical):
            return (
                f"Laboratory {quoted([laboratory])} reads {'high' if h > 0 else 'low'}: Mandel's h "
                f"is {h:.2f}, beyond its critical value of ±{critical:.2f}. {never_dropped}"
            )
        case findings.LaboratoryRepeatsBadly(laboratory, k, critical):
            return (
                f"Laboratory {quoted([laboratory])} repeats less well than the others: Mandel's k "
                f"is {k:.2f}, above its critical value of {critical:.2f}. {never_dropped}"
            )
    return None


def about_a_sample(finding: Finding) -> str | None:
    match finding:
        case findings.MeanNearZero(mean):
            return (
                f"The mean, {significant(mean)}, is not clearly above 0, so no CV is given. Use "
                "the standard deviations."
            )
        case findings.ClaimFarOff(name, times, relative):
            size = significant(max(times, 1 / times), 2)
            return (
                f"The claim for {name} is {size} times {'above' if times > 1 else 'below'} the "
                f"estimate. It was taken for {'a CV in percent' if relative else 'an SD'}: check "
                "that, and its units. A CV needs its % sign."
            )
        case findings.ClaimsMissing():
            return "The claims do not name this sample, so it has no verdict. Check the spelling."
    return None


def _terms(names: list[str]) -> str:
    return listing([term_in_words(name) for name in names])
