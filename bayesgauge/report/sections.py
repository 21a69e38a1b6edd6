"""The tables and sentences of a result, before they become terminal text or HTML."""

import math
from dataclasses import dataclass, replace
from typing import Any

from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.core.rules import CLASSES
from bayesgauge.core.text import listing
from bayesgauge.report.numbers import (
    MISSING,
    chance,
    half_width,
    p_value,
    rate,
    significant,
    span,
    to_uncertainty,
)
from bayesgauge.report.view import View


@dataclass(frozen=True)
class TextTable:
    """A table of text. The first column holds labels."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


Block = TextTable | str


def understood(view: View) -> list[Block]:
    """The study as it was read."""
    study, source = view.record["study"], view.record["source"]
    fewest, most = study["replicates"]
    each = f"{fewest:,}" if study["balanced"] else f"{fewest:,} to {most:,}"
    text = f"{study['units']:,} units with {each} readings each, {study['readings']:,} in all"
    text += f", in {source['measured_in']}." if source["measured_in"] else "."
    if view.group("constant_data") is None:
        text += " Given as an ANOVA table."
    if source["missing"] and not source["notes"]:
        text += f" {source['missing']:,} missing readings were left out."
    return [" ".join([text, *source["notes"]])]


def anova(view: View) -> list[Block]:
    table, test = view.record["anova"], view.record["tests"]["unit_variance"]
    rows = [
        [
            label,
            f"{table[f'df_{key}']:,}",
            significant(table[f"ss_{key}"], 5),
            significant(table[f"ms_{key}"], 5),
        ]
        for label, key in (("Between units", "unit"), ("Within units", "error"))
    ]
    rows[0] += [significant(test["statistic"], 4), p_value(test["p_value"])]
    rows[1] += ["", ""]
    return [TextTable("", ["ANOVA", "df", "Sum of squares", "Mean square", "F", "p"], rows)]


def _side_by_side(
    view: View, title: str, names: list[str], columns: list[tuple[str, str, str, str]]
) -> TextTable:
    """`columns` holds (estimator, its heading, method, its heading)."""
    rows = []
    for name in names:
        finest = half_width(view.interval(name, method) for _, _, method, _ in columns)
        row = [view.label(name)]
        for estimator, _, method, _ in columns:
            # Columns share their digits, unless one is far less sure than another.
            scale = max(finest, half_width([view.interval(name, method)]) / 5)
            row += [
                to_uncertainty(view.estimate(name, estimator), scale),
                span(view.interval(name, method), scale),
            ]
        rows.append(row)
    return TextTable(
        title, ["", *(heading for column in columns for heading in column[1::2])], rows
    )


def headline(view: View, names: list[str] | None = None) -> list[Block]:
    columns = [("reml", "Classical", "classical", f"{view.level} confidence")]
    if view.bayesian:
        columns.append(("bayes", "Bayesian", "bayes", f"{view.level} credible"))
    blocks: list[Block] = [_side_by_side(view, "", names or view.headline(), columns)]
    negative = view.estimate("var_unit", "anova")
    if negative < 0:
        blocks.append(f"The ANOVA estimate of σ²_u is negative: {significant(negative)}.")
    return blocks


def all_methods(view: View) -> list[Block]:
    blocks: list[Block] = []
    for name in ["mu", *view.headline()]:
        scale = half_width(view.interval(name, method) for method in ("classical", "bayes"))
        points = [(how, view.estimate(name, how)) for how in view.estimators]
        limits = [(how, view.interval(name, how)) for how in view.methods]
        left = [[how, to_uncertainty(x, scale)] for how, x in points if not math.isnan(x)]
        right = [[how, span(ends, scale)] for how, ends in limits if not math.isnan(ends[0])]
        length = max(len(left), len(right))
        left, right = (side + [["", ""]] * (length - len(side)) for side in (left, right))
        rows = [a + b for a, b in zip(left, right, strict=True)]
        blocks.append(
            TextTable("", [view.label(name), "Estimate", "Method", f"{view.level} interval"], rows)
        )
    return blocks


def tests(view: View) -> list[Block]:
    found = view.record["tests"].values()
    rows = [
        [
            t["null"],
            significant(t["statistic"], 4),
            p_value(t["p_value"]),
            chance(t["posterior_probability"]),
        ]
        for t in found
    ]
    stand_in = view.record["tests"]["unit_variance"]["posterior_of"]
    note = (
        f"No continuous prior gives σ²_u = 0 any probability, so that of {stand_in} stands in its "
        "place."
    )
    header = ["Null hypothesis", "Statistic", "p-value", "Posterior probability"]
    return [TextTable("", header, rows, note if view.bayesian else "")]


def rules(view: View) -> list[Block]:
    decision = view.record["decision"]
    rows, others = [], []
    for rule in decision["rules"].values():
        allowed = (
            " to ".join(dict.fromkeys(rule["supported"][:1] + rule["supported"][-1:])) or MISSING
        )
        chances = rule["probabilities"]
        if tuple(chances) == CLASSES:
            shown = [chance(p) for p in chances.values()] if view.bayesian else []
            rows.append(
                [
                    rule["label"].partition(" (")[0],
                    *shown,
                    allowed.replace("acceptable to unacceptable", "any").replace(" to ", "/"),
                ]
            )
        elif rule["likeliest"]:
            p = f" with probability {chance(chances[rule['likeliest']])}" if view.bayesian else ""
            others.append(
                f"{rule['label']}: {rule['likeliest']}{p}; the confidence interval allows "
                f"{allowed}."
            )
    ndc = decision["ndc"]
    counts = [
        f"{point:.0f} ({ends[0]:.0f} to {'∞' if ends[1] is None else f'{ends[1]:.0f}'}) {school}"
        for point, ends, school in (
            (ndc["estimate"], ndc["interval"], "classical"),
            (ndc["median"], ndc["credible"], "Bayesian"),
        )
        if point is not None
    ]
    header = [
        "Rule",
        *([kind.capitalize() for kind in CLASSES] if view.bayesian else []),
        "Classical",
    ]
    notes = [f"Distinct categories (ndc): {', '.join(counts)}.", *others, *decision["disagreement"]]
    return [
        TextTable(
            "", header, rows, "The last column, Classical, is what the confidence interval allows."
        ),
        " ".join(notes),
    ]


def history(view: View) -> list[Block]:
    found = view.record["history"]
    if not found["pieces"]:
        return []
    rows = [
        [
            p["label"],
            significant(p["mean_square"] ** 0.5),
            significant(p["df"]),
            f"{p['weight']:.3g}",
            f"{p['doubt']:g}",
            chance(p["holds"]),
        ]
        for p in found["pieces"]
    ]
    columns = [("joint-reml", "Joint REML", "joint-profile", f"{view.level} profile")]
    if view.bayesian:
        columns.append(
            ("bayes-study-only", "Study only", "bayes-study-only", f"{view.level} credible")
        )
    effects = _side_by_side(view, "", view.headline(), columns)
    effects.header.append("Narrowed")
    for row, name in zip(effects.rows, view.headline(), strict=True):
        change = found["narrowing"][name]
        row.append(MISSING if change is None else f"{round(100 * change)}%")
    gains = [
        f"{significant(n, min(2, len(str(n))))} more {what}"
        for what, n in found["worth"].items()
        if n
    ]
    worth = (
        f"The history is worth about {listing(gains)}."
        if gains
        else "The history adds no precision."
    )
    kind = "credible" if view.bayesian else "profile"
    key = (
        f"Joint REML takes all the history as true. Narrowed is how much the history shortened the "
        f"{kind} interval; below 0, it widened it."
    )
    pieces = TextTable("", ["History", "SD", "df", "Weight", "Doubt", "Still holds"], rows)
    return [pieces, replace(effects, note=key), worth]


def sensitivity(view: View) -> list[Block]:
    found = view.record["sensitivity"]
    if not found:
        return []
    scale = half_width(row["intervals"]["pct_rr"] for row in found.values())
    rows = [
        [
            name,
            *(significant(row["estimates"][sd] ** 0.5) for sd in ("var_unit", "var_error")),
            to_uncertainty(row["estimates"]["pct_rr"], scale),
            span(row["intervals"]["pct_rr"], scale),
            row["class"],
        ]
        for name, row in found.items()
    ]
    header = [
        "Prior",
        view.label("sd_unit"),
        view.label("sd_error"),
        "%R&R",
        f"{view.level} credible",
        "Verdict",
    ]
    steady = len({row["class"] for row in found.values()}) == 1
    return [
        TextTable(
            "",
            header,
            rows,
            f"The verdict {'does not depend' if steady else 'depends'} on the prior.",
        )
    ]


def risks(view: View) -> list[Block]:
    found = view.record["risk"]
    if found is None:
        return []
    labels = {
        "false_accept": "Bad and accepted",
        "false_reject": "Good and rejected",
        "false_accept_given_bad": "Accepted, if bad",
        "false_reject_given_good": "Rejected, if good",
    }
    rows = [
        [labels[name], rate(risk["estimate"])]
        + (
            [rate(risk["median"]), " to ".join(map(rate, risk["credible"]))]
            if view.bayesian
            else []
        )
        for name, risk in found["risks"].items()
    ]
    header = [
        "Risk for a part",
        "Classical",
        *(["Bayesian", f"{view.level} credible"] if view.bayesian else []),
    ]
    mean = {
        "study": "the study's mean",
        "baseline": "the baseline's mean",
        "centred": "a mean in the middle of the tolerance",
    }[found["process_mean"]]
    return [
        TextTable("", header, rows),
        f"These assume normal parts and errors, and {mean}. {_guard(view, found['guard_band'])}",
    ]


def _guard(view: View, band: dict[str, Any]) -> str:
    basis = "the upper credible limit" if view.bayesian else "the estimate"
    goal = f"hold {basis} of bad-and-accepted to {rate(band['max_false_accept'])}"
    if not band["width"]:
        return f"No guard band is needed to {goal}."
    ends = [
        f"{word} {to_uncertainty(band[end], band['width'])}"
        for word, end in (("from", "lower"), ("up to", "upper"))
        if band[end] is not None
    ]
    accept = f" (accept {' '.join(ends)})" if ends else ""
    cost = rate(band["risks"]["false_reject"]["median" if view.bayesian else "estimate"])
    return (
        f"A guard band of {significant(band['width'], 2)}{accept} would {goal}, with {cost} good and "
        "rejected."
    )


def inference(view: View) -> list[Block]:
    """The prior, and a line on how the posterior was obtained."""
    if not view.bayesian:
        return []
    settings, found, prior = (view.record[key] for key in ("settings", "diagnostics", "prior"))
    size = f"{found['chains']} × {found['draws']:,} draws"
    if settings["engine"] == "exact":
        line = "Posterior by quadrature, so there is no sampling error."
    else:
        how = "Given" if settings["engine"] == "given" else f"NUTS, {settings['model']} model"
        thinned = f" (1 in {found['thinned']} kept)" if found["thinned"] > 1 else ""
        divergences = "unknown" if found["divergences"] is None else found["divergences"]
        line = (
            f"{how}: {size}{thinned}, {divergences} divergences, R-hat "
            f"{significant(found['r_hat'], 4)}, "
            f"bulk ESS {found['ess_bulk'] or 0:,.0f}"
        )
        line += {
            True: "; agrees with the exact posterior.",
            False: "; DISAGREES with the exact posterior.",
            None: ".",
        }[found["agrees_with_exact"]]
    return [f"Prior {prior['text']}.", line] if prior else [line]


def verdict(view: View) -> str:
    pooled = any(notice["code"] == "operators-pooled" for notice in view.record["warnings"])
    return (
        str(view.record["decision"]["sentence"])
        + " Operators are pooled, so this is not a full R&R." * pooled
    )


def other_parameters(view: View) -> list[Block]:
    return headline(
        view,
        [name for name in PARAMETERS if name in view.parameters and name not in view.headline()],
    )[:1]
