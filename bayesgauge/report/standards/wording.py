"""The words for the warnings of a study of standards."""

from bayesgauge.core.findings import Finding, Reading
from bayesgauge.core.standards import findings
from bayesgauge.core.standards.requirement import COARSEST_STEP
from bayesgauge.core.text import listing, quoted
from bayesgauge.report.numbers import p_value, significant, span


def about_standards(finding: Finding) -> str | None:
    return _given(finding) or _step(finding) or _assumption(finding)


def _given(finding: Finding) -> str | None:
    match finding:
        case findings.NoReference():
            return (
                "The standard's value was not given, so there is no bias and no Cgk. Give "
                '--reference, or a column "reference" in the table of limits.'
            )
        case findings.OneLimitOnly():
            return (
                "There is only one limit, and Cg and Cgk need the width between two. If the other "
                "is a natural bound, such as 0 for a runout, give it too. Or give the --tolerance "
                "that the gauge must serve."
            )
        case findings.NotInLimitsTable():
            return "The table of limits has no row for this characteristic. Check the spelling."
        case findings.FarFromReference(mean, reference):
            return (
                f"The readings average {mean:.6g} where the reference is {reference:.12g}, which "
                "is far for a bias. Check the reference, the column and the units. If the readings "
                "are deviations from the reference, add it to them."
            )
        case findings.UncertainReference(reference_sd, share):
            return (
                f"The reference is uncertain by ±{2 * reference_sd:.2g} (2 SDs), which is "
                f"{share:.0%} of the room that Cgk has for bias. Use a better standard. If the "
                "certificate gives an expanded uncertainty U with k = 2, --reference-sd is U/2."
            )
        case findings.FewReadings(readings, usual, of_each):
            return (
                f"Only {readings} readings, where {usual}{' of each standard' if of_each else ''} "
                "or more are usual. The intervals allow for that, and the customary pass or fail "
                "does not. Take more."
            )
        case findings.StandardInGroups(column, option):
            return (
                f"The readings differ with {quoted([column])}, and that counts as repeatability "
                f"here. For a study of each group, give --by {option}."
            )
        case findings.ValuesExcluded(count, attributes):
            values = "1 value" if count == 1 else f"{count:,} values"
            codes = listing([str(attribute) for attribute in attributes])
            return (
                f"Left out {values} that the Q-DAS file marks as not valid (attribute {codes}). "
                "Leaving out true readings flatters the gauge, so check why."
            )
    return None


def _step(finding: Finding) -> str | None:
    match finding:
        case findings.StepTooCoarse(step, share):
            return (
                f"The readings come in steps of {step:g}, which is {significant(100 * share)}% of "
                f"the tolerance, and over {COARSEST_STEP:.0%} is too coarse. Record more digits, "
                "or use a finer gauge. If its step is finer, give --resolution."
            )
        case findings.StepHidesError(step, recorded_sd, sd_used):
            replaced = (
                f" So step/√12 = {significant(sd_used)} stands for their SD, as in ISO 22514-7."
            )
            return (
                f"The readings vary by under half their step of {step:g} (SD "
                f"{significant(recorded_sd, 2)}).{replaced if sd_used > recorded_sd else ''} "
                "Rounding does not average out of so steady a series, and the intervals for the "
                "bias allow for that. Record more digits, if the gauge has them."
            )
        case findings.ReadingsTie(step, step_assumed):
            assumed = (
                " That step is only the readings' last digit, and the indices are no better than "
                "that guess: give --resolution."
            )
            return (
                f"The repeats never differ, so the gauge's error is hidden by its step of {step:g}."
                f"{assumed if step_assumed else ''} Step/√12 stands for the SD, as in ISO 22514-7, "
                "and there are no intervals. Check that the gauge is not stuck, and that the "
                "standard was put back for each reading."
            )
    return None


def _assumption(finding: Finding) -> str | None:
    match finding:
        case findings.WildReadings(worst, count):
            more = f", and {count - len(worst)} more" if count > len(worst) else ""
            return (
                f"Far from the other readings: {'; '.join(map(_reading, worst))}{more}. This "
                "inflates the repeatability. Check the record, and leave a reading out only if you "
                "find its cause."
            )
        case findings.StandardDrifts(change, share):
            return (
                f"Readings {'rise' if change > 0 else 'fall'} by about "
                f"{significant(abs(change), 2)} from the first to the last, which is {share:.0%} "
                "of their variance. The bias is then only an average, and its interval too narrow. "
                "Look for warm-up, temperature or wear, and repeat the study."
            )
        case findings.RepeatabilityFollowsSize(grows, reference, worst_sd, pooled_sd):
            return (
                f"The error {'grows' if grows else 'shrinks'} with size. Its SD is "
                f"{significant(worst_sd, 2)} at {reference:.12g}, and the pooled "
                f"{significant(pooled_sd, 2)} flatters the gauge there. Judge each standard by "
                "itself: type1, with --by the column of references."
            )
        case findings.StandardRepeatsBadly(reference, sd, pooled_sd):
            return (
                f"The standards do not repeat equally well. The SD is {significant(sd, 2)} at "
                f"{reference:.12g}, and the pooled {significant(pooled_sd, 2)} flatters the gauge "
                "there. Check that standard's form and how it was held."
            )
        case findings.NotLinear(p):
            return (
                f"The biases do not lie on a line (lack of fit, {p_in_words(p)}), so the slope "
                "does not describe them. Go by the bias at each standard, and check their "
                "certificates (--reference-sd)."
            )
        case findings.PriorAtOdds(median, confidence):
            return (
                f"The posterior puts the repeatability at {significant(median, 2)}, where the "
                f"readings alone allow {span(confidence)}. Check the prior and its units."
            )
    return None


def p_in_words(p: float) -> str:
    shown = p_value(p)
    return f"p < {shown[1:]}" if shown.startswith("<") else f"p = {shown}"


def _reading(reading: Reading) -> str:
    of_standard = f" of the standard {reading.unit}" if reading.unit else ""
    return f"{reading.value:.15g}, reading {reading.trial}{of_standard}"
