"""What programs may rely on. Lines can be added to the list, and never changed or removed."""

import inspect
import json
import re
import shutil
from itertools import product
from pathlib import Path

import click
import pytest
from known import RAIL, write_long

import bayesgauge as bg
from bayesgauge.cli import main

LIST = Path(__file__).parent / "fixtures/public_surface.txt"
COMMANDS = {
    "compare": "compare rail.csv --engine exact --lsl 0 --usl 130 "
    "--baseline-n 30 --baseline-sd 25 --prior half-t --sensitivity",
    "rr": "rr operators.csv --tolerance 1 --baseline-n 30 --baseline-sd 0.04",
    "inspect": "inspect operators.csv",
    "rr --factor": "rr fixtures.csv --fixed Fixture --tolerance 1",
    "precision": "precision glucose.csv --where Sample=Low --claim within_lab=2%",
    "type1": "type1 master.csv --reference 25.002 --tolerance 0.25 --datasheet 0.004,0.008 "
    "--prior half-t",
    "linearity": "linearity standards.csv --tolerance 0.3 --max-bias 0.04",
    "evaluate": "evaluate --plan 5x2 --var-unit 1 --parameter rho --estimator ml --method exact",
    "simulate": "simulate --plan 5x2 --var-unit 1 --parameter rho --estimator ml "
    "--method exact --replications 9",
    "plan": "plan --budget 4 --pct-rr 20",
}
# Classes that users meet, and of which only these members are public.
PARTLY = {
    "Evidence": ["effective_df"],
    "Limits": [],
    "Prior": ["proper"],
    "LogNormal": ["between"],
    **{
        name: []
        for name in (
            "Baseline",
            "Previous",
            "Datasheet",
            "SimulatedBaseline",
            "SimulatedPrevious",
            "InputError",
        )
    },
    **{name: [] for name in ("HalfT", "HalfNormal", "HalfCauchy", "InverseGamma")},
}


def arguments(name, function):
    """A line for each argument: its place if it has one, and its default."""
    yield name
    if not callable(function) or function is bg.InputError:
        return
    listed = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.name[0] != "_"
    ]
    for i, p in enumerate(listed):
        place = f"{i}:" if p.kind == p.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({place}{p.name}{'' if p.default is p.empty else f'={p.default!r}'})"


def python_names():
    for name in bg.__all__:
        thing = getattr(bg, name)
        yield from arguments(name, thing)
        if inspect.ismodule(thing) or inspect.isclass(thing):
            members = getattr(thing, "__all__", None) or [m for m in vars(thing) if m[0] != "_"]
            for member in PARTLY.get(name, members):
                yield from arguments(f"{name}.{member}", getattr(thing, member))


def flags():
    for name, command in main.commands.items():
        for parameter in command.get_params(click.Context(command)):
            yield from (f"$ {name} {flag}" for flag in parameter.opts)


def keys(prefix, value):
    if isinstance(value, list) and value:
        yield from keys(f"{prefix}[]", value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}"
            # Every parameter has the same columns, and every prior the same keys.
            if prefix.split(".")[-1] not in (
                "estimates",
                "intervals",
                "sensitivity",
                "rules",
            ) or key in ("pct_rr", "cv_total", "cgk", "reference"):
                yield from keys(f"{prefix}.{key}", inner)


def surface(run, folder):
    write_long(folder / "rail.csv", RAIL)
    shutil.copytree(Path(__file__).parents[1] / "examples/data", folder, dirs_exist_ok=True)
    lines = [*python_names(), *flags()]
    # Only a file that raises a question has candidates, and only one of another kind has doors.
    rows = [
        f"{first},{second},{20 + first + second + repeat / 10}"
        for first, second, repeat in product(range(1, 6), range(1, 6), range(2))
    ]
    (folder / "unclear.csv").write_text("\n".join(["p,q,y", *rows]), encoding="utf-8")
    others = [("inspect", f"inspect {file}") for file in ("unclear.csv", "standards.csv")]
    for name, command in [*COMMANDS.items(), *others]:
        lines += keys(f"json {name}", json.loads(run(*command.split(), "--json").stdout))
    return set(lines)


@pytest.mark.slow
def test_the_public_surface_is_the_one_listed(run, tmp_path):
    found, listed = surface(run, tmp_path), set(LIST.read_text(encoding="utf-8").splitlines())
    # A call that gives an argument still works once that argument has a default.
    still_working = found | {re.sub(r"=.*\)$", ")", line) for line in found}
    assert sorted(listed - still_working) == [], "these have gone, which breaks users' programs"
    assert sorted(found - listed) == [], "these are new: list them, or make them private"
