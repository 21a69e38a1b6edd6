"""The commands that study methods and designs: evaluate, simulate, plan and worksheet."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from bayesgauge.cli import shared
from bayesgauge.cli.shared import ByTopic, Options, examples, option, options, repeated, take, topic
from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import check_output, write_text

if TYPE_CHECKING:
    import xarray as xr

_LISTS = (
    *("--plan", "--var-unit", "--var-error", "--var-operator", "--var-interaction"),
    *("--variance", "--factor", "--fixed"),
)

_alpha = option("--alpha", "P", "Level of the tests.", float, defaults.ALPHA)
_plans = repeated(
    "--plan plans", "10x3...", "Units x readings, or 10x3x2 with operators.", needed=True
)
_var_error = repeated("--var-error", "X...", f"True σ²_ε.  [{defaults.VAR_ERROR:g}]", float)
_measures = topic(
    "What to compare",
    shared.ci_prob,
    repeated("--parameter parameters", "NAME", "Only these parameters."),
    repeated("--estimator estimators", "NAME", "Only these estimators."),
    repeated("--method methods", "NAME", "Only these interval methods."),
    repeated("--condition", "METHOD=X", "Judge a method only where σ̂²_u > X."),
    shared.prior,
    _alpha,
    shared.min_rho,
    shared.max_sd_error,
)


class _ListCommand(ByTopic):
    """Reads `--plan 10x3 5x6` as `--plan 10x3 --plan 5x6`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        flag = ""
        for word in args:
            if word.startswith("--"):
                flag = word.partition("=")[0]
            elif flag in _LISTS and spread[-1] != flag:
                spread.append(flag)
            spread.append(word)
        return super().parse_args(ctx, spread)


@click.command(cls=_ListCommand, epilog=examples("evaluate --plan 10x3 30x2 --var-unit 4 25"))
@topic(
    "Scenarios",
    _plans,
    repeated("--var-unit", "X...", "True σ²_u.", float, needed=True),
    _var_error,
)
@options(_measures, shared.as_json, shared.save)
def evaluate(**values: Any) -> None:
    """Bias, coverage and power in normal studies, by quadrature."""
    from bayesgauge.research import evaluation

    _run(evaluation.evaluate, shared.given(values))


@click.command(
    cls=_ListCommand,
    epilog=examples(
        "simulate --plan 10x3 --var-unit 25 --errors skewed",
        "simulate --plan 10x3x2 --var-unit 24 --var-operator 0.3",
        "simulate --plan 3x5x5 --factor site/day --variance site=2 day=0,0.5",
    ),
)
@topic(
    "Scenarios",
    _plans,
    repeated("--var-unit", "X...", "True σ²_u, which a gauge study needs.", float),
    _var_error,
    repeated("--var-operator", "X...", "True σ²_o.  [0]", float),
    repeated("--var-interaction", "X...", "True σ²_uo.  [0]", float),
    option("--design", "D", "crossed (default with operators) or nested."),
    option("--missing", "SHARE", "Lose this share of the readings, unless one-way.", float),
)
@topic(
    "Further factors, and precision studies",
    repeated("--factor factors", "NAME...", "What --plan counts before the trials. A/B nests B."),
    option("--terms", "FORMULA", 'The terms, such as "unit*operator + tester".'),
    repeated("--fixed", "NAME...", "Factors whose own levels the _fixed results are for."),
    repeated("--variance variances", "TERM=X,X...", "True variance of any term.  [0]"),
)
@options(_measures)
@topic(
    "Departures from the normal model",
    option("--effects", "SHAPE", "normal (default), heavy-tailed, skewed or uniform."),
    option("--errors", "SHAPE", "The same, for the gauge's errors."),
    option("--outliers", "SHARE,SIZE", "Move this share of readings by SIZE σ_ε."),
    option("--resolution", "STEP", "Round the readings.", float),
)
@topic(
    "History, priors and models",
    option("--baseline-n", "N", "Give each study a baseline of N parts.", int),
    option("--previous-df", "N", "Give each an earlier study with N error df.", int),
    option("--sd-ratio", "X", "The history's true SD over today's.", float, defaults.SD_RATIO),
    shared.weight,
    shared.doubt,
    *shared.own_priors,
    shared.model,
    option("--engine", "E", "exact (default for the design's own model) or pymc."),
    option("--draws", "N", "Draws a chain, with pymc.", int),
)
@topic(
    "Running",
    option("--replications", "N", "Studies for each scenario.", int, defaults.REPLICATIONS),
    shared.seed,
    option("--workers", "N", "Run on N local processes.", int),
    option("--scheduler", "ADDRESS", "Run on a Dask cluster."),
    option("--checkpoint", "FOLDER", "Keep finished work here, and resume from it."),
)
@options(shared.as_json, shared.save)
def simulate(**values: Any) -> None:
    """The same measures by Monte Carlo, for any kind of study."""
    from bayesgauge.research import simulation
    from bayesgauge.research.population import SimulatedBaseline, SimulatedPrevious
    from bayesgauge.results.commands import merge_prior

    values = shared.given(values)
    merge_prior(values)
    if "outliers" in values:
        values["outliers"] = tuple(shared.numbers("--outliers", values["outliers"]))
    if "variances" in values:
        by_term = shared.pairs("--variance", values["variances"])
        values["variances"] = {term: shared.numbers("--variance", x) for term, x in by_term.items()}
    discount = take(values, "sd_ratio", "weight", "doubt")
    kinds: Options = {"baseline_n": SimulatedBaseline, "previous_df": SimulatedPrevious}
    values["history"] = [kinds[name](n, **discount) for name, n in take(values, *kinds).items()]
    if discount and not values["history"]:
        raise InputError("--sd-ratio, --weight and --doubt need --baseline-n or --previous-df.")
    _run(simulation.simulate, values)


@click.command(
    cls=ByTopic,
    epilog=examples(
        "plan --budget 90 --pct-rr 20 --operator-share 0.5",
        "plan --budget 60 --pct-rr 15",
        "plan --after result.nc",
    ),
)
@topic(
    "The study to plan",
    option("--budget", "N", "The most readings, or the most to spend.", float),
    option("--pct-rr", "X", "The %R&R that you expect.", float),
    option("--criterion", "NAME", "width (default), se, power or assurance."),
    option("--target", "X", "Find the cheapest design that reaches this.", float),
    option("--baseline-n", "N", "The size of a baseline that you will use.", int),
    shared.doubt,
    option("--cost-unit", "X", "Cost of a unit.", float, defaults.COST_UNIT),
    option("--cost-reading", "X", "Cost of a reading.", float, defaults.COST_READING),
    option("--after", "SAVED.nc", "Say what further data would decide this result."),
    shared.ci_prob,
    shared.certainty,
    _alpha,
    shared.min_rho,
)
@topic(
    "With operators",
    option("--operator-share", "S", "Their share of the gauge's variance, 0 to 1.", float),
    option("--interaction-share", "S", "The share of their interaction with parts.  [0]", float),
    option("--operators", "N", "How many, if that is settled.", int),
    shared.switch("--fixed-operators", "Only the study's own will use the gauge."),
    option("--cost-operator", "X", "Cost of an operator.", float, defaults.COST_OPERATOR),
)
@options(shared.as_json, shared.save)
def plan(**values: Any) -> None:
    """Choose a design, or the next step after an undecided study."""
    from bayesgauge.research.planning import designs, more_data
    from bayesgauge.results.loading import load

    values = shared.given(values)
    if "after" not in values:
        _run(designs.plan, values)
        return
    saved = values.pop("after")
    costs = ("cost_unit", "cost_reading", "cost_operator")
    if values.pop("fixed_operators") or set(values) - {"target", *costs, "as_json", "save"}:
        raise InputError(
            "With --after, give only --target and the costs. The rest comes from the saved result."
        )
    _run(more_data.plan_more, values | {"result": load(saved)}, saved)


@click.command(cls=ByTopic, epilog=examples("worksheet --plan 10x3x3 --csv runs.csv"))
@topic(
    "The study",
    click.option(
        "--plan", metavar="10x3x3", required=True, help="Parts x operators x trials, or 10x3."
    ),
    option("--design", "D", "nested, if each operator gets other parts."),
    option("--seed random_seed", "N", "For the same order each time.", int),
)
@options(option("--csv", "OUT.csv", "Write to this new file, and not to the screen."))
def worksheet(csv: str | None, **values: Any) -> None:
    """A run sheet in random order, to fill in and give to rr."""
    from bayesgauge.research.planning import worksheet as runs

    text = runs.worksheet(**shared.given(values)).to_csv(index=False, lineterminator="\n")
    if csv is None:
        click.echo(text, nl=False)
        return
    if check_output(csv).exists():
        raise InputError(f"{csv} exists and may hold readings. Write to another name.")
    write_text(csv, text)
    click.echo(
        f"Fill in the Reading column of {csv}, and give the file to bayesgauge rr.", err=True
    )


def _run(function: "Callable[..., xr.Dataset]", values: Options, *inputs: str) -> None:
    from bayesgauge.research.outputs import save

    as_json, path = values.pop("as_json"), values.pop("save", None)
    if path:
        check_output(path, [*inputs, values.get("model", "")], "save")
    if "condition" in values:
        floors = shared.pairs("--condition", values["condition"])
        values["condition"] = {
            name: shared.numbers("--condition", x)[0] for name, x in floors.items()
        }
    results = function(**values)
    if path:
        save(results, path)
    shared.print_research(results, as_json)
