"""The words for each finding."""

import math

from bayesgauge.bayes.draws import MAX_R_HAT, MIN_ESS
from bayesgauge.bayes.sd_priors import HalfNormal
from bayesgauge.core import findings
from bayesgauge.core.design.parameters import describe
from bayesgauge.core.findings import Finding, Notice
from bayesgauge.core.text import listing, quoted
from bayesgauge.report.factor_wording import about_a_level, about_a_sample, about_the_design
from bayesgauge.report.file_wording import about_the_file, about_the_kind
from bayesgauge.report.numbers import chance, significant, span, to_uncertainty
from bayesgauge.report.standards.wording import about_standards

_SUSPECTS = {
    "draws": "var_names, and the units of the draws",
    "model": "that the model means to do that",
    "prior": "the prior and its units",
}


def word(finding: Finding | Notice) -> Notice:
    """A Notice is in words already: it comes from the reader, a model or a saved file."""
    if isinstance(finding, Notice):
        return finding
    for topic in (
        about_the_file,
        about_the_kind,
        about_the_design,
        about_a_level,
        about_a_sample,
        about_standards,
        _assumption,
        _operators,
        _study,
        _history,
        _posterior,
    ):
        if message := topic(finding):
            return Notice(finding.code, message)
    raise NotImplementedError(f"{type(finding).__name__} has no wording")


def _assumption(finding: Finding) -> str | None:
    robust = "the student-t model (--model student-t)"
    match finding:
        case findings.OutlyingReadings(worst, count, modelled):
            remedy = f", or use {robust}" if modelled else ""
            more = f", and {count - len(worst)} more" if count > len(worst) else ""
            return (
                f"Far from the other readings of the same part: {'; '.join(map(str, worst))}{more}."
                f" This inflates the repeatability. Check the record{remedy}."
            )
        case findings.OutlyingUnit(unit):
            return (
                f'Part "{unit}" lies far from the others. It widens the spread of the parts, which '
                "flatters the gauge. If it is not an ordinary part, leave it out; if it is, add "
                "production readings (--baseline)."
            )
        case findings.NonNormalErrors(skewed, modelled):
            fault = "skewed" if skewed else "heavier in the tails than a normal"
            to_try = "a transformation" if skewed else robust
            remedy = f", and try {to_try}" if skewed or modelled else ""
            return (
                f"The errors are {fault}, so the intervals for repeatability may be too narrow. "
                f"Look at the residual plot{remedy}."
            )
        case findings.UnequalRepeatability(ratio, modelled):
            remedy = f"; {robust} tolerates a few" if modelled else ""
            return (
                f"Some parts repeat much less well than others (the worst has {ratio:.1f} times "
                f"the usual SD). Check their form and fixturing on the range chart{remedy}."
            )
        case findings.ErrorVariesWithSize(grows):
            return (
                f"The error {'grows' if grows else 'shrinks'} with the size of the reading, so one "
                "repeatability does not describe the whole range. Analyse a narrower range"
                f"{', or the logarithms of the readings' if grows else ''}."
            )
        case findings.Drift(slope, share, operator):
            whose = "Readings" if operator is None else f"The readings of {quoted([operator])}"
            return (
                f"{whose} {'rise' if slope > 0 else 'fall'} by about {significant(abs(slope), 2)} "
                f"from one trial to the next, which is {share:.0%} of the error variance. Look for "
                "warm-up, wear or a change in the parts, and repeat the study in random order. No "
                "model here removes it."
            )
        case findings.CoarseResolution(step, sd, modelled):
            return (
                f"The readings come in steps of {step:g}, which is coarse beside their "
                f"repeatability (SD about {significant(sd, 2)}), and distort it. Record more "
                f"digits{', or use the rounded model (--model rounded)' if modelled else ''}."
            )
    return None


def _operators(finding: Finding) -> str | None:
    match finding:
        case findings.OperatorBiased(operator, above, others):
            return (
                f"{quoted([operator])} reads {significant(abs(above), 2)} "
                f"{'above' if above > 0 else 'below'} "
                f"{'the average of ' * (len(others) > 1)}{quoted(others, 4)}. Compare how they "
                "zero the gauge, hold the part and read the scale."
            )
        case findings.OperatorRepeatsBadly(operator, ratio):
            return (
                f"{quoted([operator])} repeats less well than the others, with {ratio:.1f} times "
                "their standard deviation. The repeatability shown is an average, which flatters "
                "this operator. Compare their technique."
            )
        case findings.OperatorsDisagree(unit):
            return (
                f"The operators disagree on part {quoted([unit])} far more than on the others. "
                "Look at its form, at where on it they measure, and for a mixed-up label."
            )
        case findings.PerhapsNested():
            return (
                "Operators do not agree on which parts are large, as if each had other parts under "
                "the same labels. If they had, this result is wrong: give --design nested."
            )
        case findings.NoRepeats():
            return (
                "No operator read a part twice, so repeatability cannot be told from the "
                "interaction, and includes it. The gauge's total is not affected. Repeat the "
                "readings to separate them."
            )
        case findings.HistoryLacksInteraction(label):
            return (
                f"The {label} keeps repeatability apart from the interaction, which this study "
                "cannot. Using it assumes that there is no interaction. Leave it out, unless you "
                "know that."
            )
    return None


def _study(finding: Finding) -> str | None:
    match finding:
        case findings.EstimatorReplaced(name, balanced):
            why = "does not apply to this study" if balanced else "needs a balanced study"
            return f"The {name} method {why}, so the classical estimates are by REML."
        case findings.RangesMissInteraction(share, by_ranges, by_anova):
            return (
                f"The operators differ from part to part, which is {share:.0%} of the gauge's "
                "variance. Average and range cannot see such an interaction: it gives a %R&R of "
                f"{significant(by_ranges)}, and ANOVA {significant(by_anova)}. Use --estimator "
                "aiag."
            )
        case findings.MethodsSkipped(names):
            return (
                f"Left out, since a registered method is for one-way studies only: {quoted(names)}."
            )
        case findings.FewUnits(units, enough, (low, high)):
            extent = f": %R&R lies anywhere from {span((low, high))}" if low < high else ""
            advice = f"Measure {enough} or more, or add production readings (--baseline)."
            return f"Only {units} parts{extent}. {advice}"
        case findings.Boundary(anova):
            return (
                f"The parts' variance is estimated at 0 (by ANOVA, {significant(anova)}): they "
                "differ no more than repeats of one part do. Either the gauge cannot tell these "
                "parts apart, or they do not span the process; check how they were chosen."
            )
        case findings.EmptyInterval():
            return (
                "Both confidence limits for %R&R are 100, which is no sign of certainty: the "
                "parts' means agree more closely than the model allows. Check for mixed-up labels "
                "or drift."
            )
        case findings.MeanOutsideLimits(mean):
            return (
                f"The mean of the readings, {mean:.6g}, is not within the limits, so a one-sided "
                "PTR is undefined and the risks describe a process off target. Check the limits "
                "and their units."
            )
        case findings.LimitsMissing():
            return (
                "The table of limits has no row for this study, so it has no PTR or risks. Check "
                "the spelling."
            )
    return None


def _history(finding: Finding) -> str | None:
    match finding:
        case findings.HistoryConflict(label, about_parts, ratio, holds, about_operators):
            what = "spread of the parts" if about_parts else "repeatability"
            what = "variation" if about_operators else what
            effect = "It is counted in full all the same, so the results that use it may be wrong."
            if not math.isnan(holds):
                effect = f"It is {chance(holds)} likely still to apply, and counts only that far."
            return (
                f"The {what} in the {label} is at odds with this study: its SD is "
                f"{significant(ratio, 2)} times the study's. {effect} Find out what has changed, "
                "or leave it out."
            )
        case findings.HistoryOtherColumn(label, column, our_column):
            return (
                f'The {label} is of "{column}", and the study of "{our_column}". If these are '
                "different characteristics, leave it out; if not, give them one name."
            )
        case findings.BaselineOutlier(label, count, worst, sd_with, sd_without):
            return (
                f"The {label} has {count} far from the rest, such as {worst:.12g}. Its SD is "
                f"{significant(sd_with)} with them and {significant(sd_without)} without, and a "
                "wider spread flatters the gauge. Correct or remove them."
            )
        case findings.BaselineTooTight(label, sd, sd_error):
            return (
                f"The {label} varies less (SD {significant(sd)}) than the gauge does on a single "
                f"part (SD {significant(sd_error)}), which cannot be. Check that it was read with "
                "this gauge, in the same units, and not averaged or sorted."
            )
        case findings.MeanMoved(label, theirs, ours, error):
            return (
                f"The mean has moved: {to_uncertainty(theirs, error)} in the {label}, and "
                f"{to_uncertainty(ours, error)} in this study. The variances do not use it, but "
                "the risks of misclassification use a baseline's mean. Check the gauge's "
                "calibration and the process."
            )
        case findings.HistoryFile(label, kind, doubt):
            return (
                f"In the file of the {label}: {word(doubt).message} For that file, write an option "
                f"as --{kind}-read NAME=VALUE."
            )
        case findings.HistoryRepeated(labels):
            return f"Reached more than once, and counted once: {'; '.join(labels)}."
    return None


def _posterior(finding: Finding) -> str | None:
    match finding:
        case findings.SamplingShort(divergences, r_hat, ess, exact_available):
            misses = [f"{divergences} divergences"] if divergences else []
            if r_hat is not None:
                unknown = "no R-hat, which needs 2 or more moving chains"
                misses += [
                    unknown if math.isnan(r_hat) else f"R-hat {r_hat:.3f}, above {MAX_R_HAT}"
                ]
            if ess is not None:
                misses += [f"bulk ESS {ess:.0f}, below {MIN_ESS:,}"]
            return (
                f"The draws fall short of the standard: {listing(misses)}. The Bayesian results "
                f"may be off. {'Use --engine exact.' if exact_available else 'Sample for longer.'}"
            )
        case findings.PointsTooFew(worth, error):
            return (
                f"The exact engine's points are worth only {worth:.0f} draws, so a probability may "
                f"be off by {significant(error, 1)} or more. Check the prior and the history "
                "against the readings, or use --engine pymc."
            )
        case findings.EnginesDisagree(gap):
            return (
                f"The draws differ from the exact posterior by {gap:.1f} Monte Carlo errors. "
                "Use --engine exact."
            )
        case findings.PosteriorConflict(name, median, confidence, suspect):
            return (
                f"The posterior puts {describe(name).label} at {significant(median, 2)}, where "
                f"the readings alone allow {span(confidence)}. Check {_SUSPECTS[suspect]}."
            )
        case findings.DrawsTrimmed(0, _):
            return (
                "The study has too many levels for draws of true values, log likelihood and "
                "predictions, so ArviZ's groups lack them. All other results use every reading."
            )
        case findings.DrawsTrimmed(kept, units, called):
            return (
                "To save memory, the draws of true values, log likelihood and predictions cover "
                f"{kept:,} evenly spaced {called} of the {units:,}. All other results use every "
                f"reading. Ask for fewer draws to cover more {called}."
            )
        case findings.VariablesNotFinite(names):
            return (
                f"The model gives infinite or NaN values for {quoted(names)} in some draws. Look "
                "for an overflow, or the root or logarithm of a negative number."
            )
        case findings.VariablesRenamed(names, new_names):
            return (
                f"The posterior holds the model's {quoted(names)} as {quoted(new_names)}, since a "
                "name there must mean one thing and suit netCDF. The results rest on mu and the "
                "variances, and not on these. Rename them in the model to end this warning."
            )
        case findings.RoundingExcluded(step, sd, pct_rr, all_tied):
            tied = (
                " The repeats never differ, so only the upper limit of the error comes from the "
                "data, and there are no classical results. Record more digits to learn more."
            )
            return (
                f"The repeatability is the error before rounding to steps of {step:g}. With the "
                f"rounding, a reading errs by about {significant(sd, 2)}, and %R&R is about "
                f"{significant(pct_rr, 2)}.{tied if all_tied else ''}"
            )
        case findings.PriorReplaced(name, scale):
            return (
                f"The repeats never differ, and the {name} prior would then call the gauge "
                f"perfect. In its place, σ_ε ~ {HalfNormal(scale)}. Give a prior of your own if "
                "you know more."
            )
    return None
