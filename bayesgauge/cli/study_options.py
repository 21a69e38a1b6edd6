"""The options of `rr` and `compare`, by topic."""

from bayesgauge.cli import shared
from bayesgauge.cli.reading import reader_options
from bayesgauge.cli.shared import option, options, repeated, switch, topic
from bayesgauge.core import defaults

engine = option("--engine", "E", "pymc (default for compare), exact (for rr, or many) or none.")
info = repeated("--info", "NAME=VALUE", "For the report: Gauge=M-7, Date=..., or any other.")
output = options(
    option("--report", "OUT.html", "Write a report to print and sign."),
    switch("--all everything", "Show every parameter, method, test and study."),
    shared.as_json,
    option("--csv", "OUT.csv", "Write the ranked summary, a row for each study."),
)
previous = options(
    repeated("--previous", "FILE", "An earlier study, or its saved result."),
    repeated("--previous-read", "NAME=VALUE", "How to read it: value=Bore, sheet=2, ..."),
)
datasheet = repeated("--datasheet", "LOW,HIGH", "A 95% range for the repeatability SD.")
_limits = topic(
    "Specification limits",
    option("--lsl", "X", "Lower limit.", float),
    option("--usl", "X", "Upper limit.", float),
    option("--tolerance", "W", "The width between the limits.", float),
    option("--limits", "FILE", "A table of limits for each characteristic."),
    option("--kappa", "K", "SDs in the study variation.", float, defaults.KAPPA),
    option(
        "--max-false-accept", "P", "What the guard band allows.", float, defaults.MAX_FALSE_ACCEPT
    ),
)
_verdict = topic(
    "The verdict",
    switch("--fixed-operators", "Judge with these operators and --fixed levels, not any."),
    option("--rule", "NAME", "Judge by pct_rr (default), ptr, snr or discrimination."),
    repeated("--thresholds", "RULE=A,B", "Other cuts, such as pct_rr=10,20."),
    shared.certainty,
    switch("--force-verdict", "Give a verdict even if %R&R would mislead."),
)
_history = topic(
    "History",
    repeated("--baseline", "FILE", "Production readings, one for each part."),
    repeated("--baseline-read", "NAME=VALUE", "How to read it: value=Bore, sheet=2, ..."),
    option("--baseline-n", "N", "Or the number of production parts,", int),
    option("--baseline-sd", "S", "their standard deviation,", float),
    option("--baseline-mean", "M", "and, if known, their mean.", float),
    switch("--baseline-one-operator", "One operator read the whole baseline."),
    previous,
    option("--shares", "WHAT", "What it shares with this one: gauge (default) or all."),
    switch("--other-operators", "Its operators were other people."),
    datasheet,
    shared.weight,
    shared.doubt,
)
_classical = topic(
    "Classical methods",
    option("--estimator", "NAME", "Heads the table: reml (compare), aiag (rr), average-range, ..."),
    option(
        "--interaction-alpha",
        "P",
        "aiag drops an interaction from this p-value.",
        float,
        defaults.INTERACTION_ALPHA,
    ),
    shared.ci_prob,
    shared.max_sd_error,
    shared.min_rho,
)
_bayesian = topic(
    "Priors, models and sampling",
    shared.prior,
    *shared.own_priors,
    option("--prior-sd-operator", "PRIOR", "Your prior for σ_o."),
    option("--prior-sd-interaction", "PRIOR", "Your prior for σ_uo."),
    switch("--sensitivity", "Also show the results under each named prior."),
    shared.model,
    option("--resolution", "STEP", "The gauge's step, if not to be inferred.", float),
    engine,
    option("--ci-kind", "KIND", "Credible intervals: eti (default) or hdi."),
    shared.seed,
    option("--draws", "N", "Draws a chain; by default, as many as it takes.", int),
    option("--tune", "N", "Warm-up draws a chain.", int),
    option("--chains", "N", "Chains.", int, defaults.CHAINS),
)
study_options = options(
    topic("Output", output, info, shared.save),
    _limits,
    reader_options,
    _verdict,
    _history,
    _classical,
    _bayesian,
)
