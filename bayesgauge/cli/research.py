"""The commands that study methods and designs: evaluate, simulate and plan."""

from typing import Any

import click

from bayesgauge.cli import shared
from bayesgauge.cli.shared import option, options, take
from bayesgauge.core.errors import InputError
from bayesgauge.core.files import check_output

_LISTS = ("--plan", "--var-unit", "--var-error")

_alpha = option("--alpha", type=float, metavar="P", help="Level of the tests.  [0.05]")
_scenarios = options(
    option(
        "--plan", "plans", metavar="10x3...", multiple=True, required=True, help="Units x readings."
    ),
    option(
        "--var-unit", type=float, metavar="X...", multiple=True, required=True, help="True σ²_u."
    ),
    option("--var-error", type=float, metavar="X...", multiple=True, help="True σ²_ε.  [1]"),
    shared.ci_prob,
    option(
        "--parameter", "parameters", metavar="NAME", multiple=True, help="Only these parameters."
    ),
    option(
        "--estimator", "estimators", metavar="NAME", multiple=True, help="Only these estimators."
    ),
    option(
        "--method", "methods", metavar="NAME", multiple=True, help="Only these interval methods."
    ),
    option(
        "--condition", metavar="METHOD=X", multiple=True, help="Judge a method only where σ̂²_u > X."
    ),
    shared.prior,
    _alpha,
    shared.min_rho,
    shared.max_sd_error,
)


class _ListCommand(click.Command):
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


@click.command(cls=_ListCommand)
@options(_scenarios, shared.as_json, shared.save)
def evaluate(**values: Any) -> None:
    """Bias, coverage and power in balanced normal studies, by quadrature."""
    from bayesgauge.research import evaluation

    _run(evaluation.evaluate, shared.given(values))


@click.command(cls=_ListCommand)
@options(
    _scenarios,
    option("--replications", type=int, metavar="N", help="Studies for each scenario.  [10000]"),
    shared.seed,
    option("--effects", metavar="SHAPE", help="normal (default), heavy-tailed, skewed or uniform."),
    option("--errors", metavar="SHAPE", help="The same, for the gauge's errors."),
    option("--outliers", metavar="SHARE,SIZE", help="Move this share of readings by SIZE σ_ε."),
    option("--resolution", type=float, metavar="STEP", help="Round the readings."),
    option("--baseline-n", type=int, metavar="N", help="Give each study a baseline of N parts."),
    option(
        "--previous-df", type=int, metavar="N", help="Give each an earlier study with N error df."
    ),
    option("--sd-ratio", type=float, metavar="X", help="The history's true SD over today's.  [1]"),
    shared.weight,
    shared.doubt,
    *shared.own_priors,
    shared.model,
    option("--engine", metavar="E", help="exact (default for the one-way model) or pymc."),
    option("--draws", type=int, metavar="N", help="Draws a chain, with pymc."),
    option("--workers", type=int, metavar="N", help="Run on N local processes."),
    option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."),
    option("--checkpoint", metavar="FOLDER", help="Keep finished work here, and resume from it."),
    shared.as_json,
    shared.save,
)
def simulate(**values: Any) -> None:
    """The same measures by Monte Carlo, for any kind of study."""
    from bayesgauge.research import simulation
    from bayesgauge.research.population import SimulatedBaseline, SimulatedPrevious

    values = shared.given(values)
    shared.merge_prior(values)
    if "outliers" in values:
        values["outliers"] = tuple(shared.numbers("--outliers", values["outliers"]))
    discount = take(values, "sd_ratio", "weight", "doubt")
    kinds: dict[str, Any] = {"baseline_n": SimulatedBaseline, "previous_df": SimulatedPrevious}
    values["history"] = [kinds[name](n, **discount) for name, n in take(values, *kinds).items()]
    if discount and not values["history"]:
        raise InputError("--sd-ratio, --weight and --doubt need --baseline-n or --previous-df.")
    _run(simulation.simulate, values)


@click.command()
@options(
    option("--budget", type=float, metavar="N", help="The most readings, or the most to spend."),
    option("--pct-rr", type=float, metavar="X", help="The %R&R that you expect."),
    option("--criterion", metavar="NAME", help="width (default), se, power or assurance."),
    option("--target", type=float, metavar="X", help="Find the cheapest design that reaches this."),
    option("--baseline-n", type=int, metavar="N", help="The size of a baseline that you will use."),
    shared.doubt,
    option("--cost-unit", type=float, metavar="X", help="Cost of a unit.  [0]"),
    option("--cost-reading", type=float, metavar="X", help="Cost of a reading.  [1]"),
    option("--after", metavar="SAVED.nc", help="Say what further data would decide this result."),
    shared.ci_prob,
    shared.certainty,
    _alpha,
    shared.min_rho,
    shared.as_json,
    shared.save,
)
def plan(**values: Any) -> None:
    """Choose a design, or the next step after an undecided study."""
    from bayesgauge.research.planning import designs as planning
    from bayesgauge.research.planning import more_data as follow_up
    from bayesgauge.results.loading import load

    values = shared.given(values)
    if "after" not in values:
        _run(planning.plan, values)
        return
    saved = values.pop("after")
    if set(values) - {"target", "cost_unit", "cost_reading", "as_json", "save"}:
        raise InputError("With --after, give only --target, --cost-unit and --cost-reading.")
    _run(follow_up.plan_more, values | {"result": load(saved)}, saved)


def _run(function: Any, values: dict[str, Any], *inputs: str) -> None:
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
