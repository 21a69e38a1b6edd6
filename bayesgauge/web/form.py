"""The fields of the form, and the options of a command that their entries make.

Nothing reaches a command but by a field listed here. So no entry can name a path or a model file.
"""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from bayesgauge.core import defaults
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.options import Options
from bayesgauge.core.standards.defaults import MIN_CG, PERCENT
from bayesgauge.core.text import quoted

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Field(NamedTuple):
    """One entry of the form.

    Attributes:
        name: The keyword of its option, unless it is one piece of that.
        kinds: The commands that take it, with spaces between.
        usual: What counts if it is left empty.
        piece: The option of which it is one NAME=VALUE, and that NAME.
    """

    name: str
    label: str
    type: Literal["number", "whole", "claim", "text", "date", "switch", "choice", "file"]
    kinds: str
    usual: str = ""
    choices: tuple[str, ...] = ()
    piece: tuple[str, str] | None = None

    def is_for(self, kind: str) -> bool:
        return kind in self.kinds.split()


class Group(NamedTuple):
    title: str
    fields: list[Field]
    hint: str = ""
    folded: bool = False


_STANDARDS = "type1 linearity"
_GAUGES = f"rr {_STANDARDS}"
_ALL = f"{_GAUGES} precision"
_PRIORS = ("reference", "flat-sd", "half-t", "half-normal", "half-cauchy", "inverse-gamma")
_ESTIMATORS = ("aiag", "average-range", "anova", "reml", "ml")
_RULES = ("pct_rr", "ptr", "snr", "discrimination")


def _claim(name: str, label: str) -> Field:
    return Field(f"claim_{name}", label, "claim", "precision", piece=("claim", name))


def _where_in(history: str, title: str, kinds: str) -> list[Field]:
    option = f"{history}_read"
    return [
        Field(f"{history}_value", f"{title}: column", "text", kinds, piece=(option, "value")),
        Field(f"{history}_sheet", f"{title}: sheet", "text", kinds, piece=(option, "sheet")),
    ]


GROUPS = [
    Group(
        "The standard",
        [
            Field("reference", "Reference value", "number", "type1"),
            Field("reference_sd", "Its uncertainty (U/2)", "number", _STANDARDS),
            Field("resolution", "Gauge's step", "number", _STANDARDS, "as read"),
        ],
    ),
    Group(
        "Specification limits",
        [
            Field("lsl", "Lower limit", "number", _GAUGES),
            Field("usl", "Upper limit", "number", _GAUGES),
            Field("tolerance", "Or the tolerance", "number", _GAUGES),
            Field("max_bias", "Most bias allowed", "number", "linearity"),
            Field("limits", "Or a table, by characteristic", "file", _GAUGES),
        ],
    ),
    Group(
        "The maker's claims",
        [
            _claim("error", "Repeatability"),
            _claim("within_lab", "Within-laboratory"),
            _claim("total", "Reproducibility"),
            Field("claims", "Or a table, by sample", "file", "precision"),
        ],
        "An SD such as 0.15, or a CV such as 2%.",
    ),
    Group(
        "Who uses the gauge",
        [Field("fixed_operators", "Only these operators and fixed factors", "switch", "rr")],
    ),
    Group(
        "History",
        [
            Field("baseline", "Baseline: production readings, one for each part", "file", "rr"),
            Field("previous", "An earlier study, or its saved result", "file", _ALL),
        ],
    ),
    Group(
        "For the report",
        [
            Field("gauge", "Gauge or method", "text", _ALL, piece=("info", "Gauge")),
            Field("date", "Date", "date", _ALL, piece=("info", "Date")),
            Field("author", "By", "text", _ALL, piece=("info", "By")),
        ],
    ),
    Group(
        "More on history",
        [
            *_where_in("baseline", "Baseline", "rr"),
            *_where_in("previous", "Earlier study", _ALL),
            Field("baseline_n", "Or baseline: parts", "whole", "rr"),
            Field("baseline_sd", "And their SD", "number", "rr"),
            Field("datasheet_low", "Datasheet SD from", "number", _ALL),
            Field("datasheet_high", "Datasheet SD to", "number", _ALL),
            Field("weight", "Share that counts", "number", _ALL, f"{defaults.WEIGHT:g}"),
            Field("doubt", "Chance it is stale", "number", _ALL, f"{defaults.DOUBT:g}"),
            Field("baseline_one_operator", "One operator read the baseline", "switch", "rr"),
            Field("other_operators", "The earlier study had other operators", "switch", "rr"),
        ],
        folded=True,
    ),
    Group(
        "The statistician's options",
        [
            Field("estimator", "Estimator", "choice", "rr", choices=_ESTIMATORS),
            Field("rule", "Judge by", "choice", "rr", choices=_RULES),
            Field("prior", "Prior", "choice", _ALL, choices=_PRIORS),
            Field("engine", "Engine", "choice", _ALL, choices=("exact", "pymc", "none")),
            Field("model", "Model", "choice", "rr", choices=("student-t", "rounded")),
            Field("ci_prob", "Level of intervals", "number", _ALL, f"{defaults.CI_PROB:g}"),
            Field("certainty", "Certainty needed", "number", _GAUGES, f"{defaults.CERTAINTY:g}"),
            Field("kappa", "SDs in the spread", "number", _GAUGES, f"{defaults.KAPPA:g}"),
            Field("percent", "% of the tolerance", "number", _STANDARDS, f"{PERCENT:g}"),
            Field("min_cg", "Bar for Cg and Cgk", "number", _STANDARDS, f"{MIN_CG:g}"),
            Field("random_seed", "Seed", "whole", _ALL, f"{defaults.SEED}"),
            Field("sensitivity", "Show the results under each prior", "switch", "rr"),
            Field("force_verdict", "Give a verdict even if %R&R would mislead", "switch", "rr"),
        ],
        folded=True,
    ),
]
FIELDS = {field.name: field for group in GROUPS for field in group.fields}


class EntryError(InputError):
    """An entry cannot be used. `field` names the one to correct."""

    def __init__(self, field: Field, message: str) -> None:
        super().__init__(f"{field.label}: {message}")
        self.field = field.name


def filled_in(kind: str, entries: Mapping[str, object]) -> dict[Field, str]:
    """The entries that are not empty. It is an error to give one that this kind does not take."""
    filled = {}
    for name, entry in entries.items():
        if name not in FIELDS or not FIELDS[name].is_for(kind) or not isinstance(entry, str):
            raise InputError(f"The page has no entry {quoted([name])} for this kind of study.")
        if entry.strip():
            filled[FIELDS[name]] = entry.strip()
    return filled


def options_of(filled: Mapping[Field, str]) -> Options:
    """The options as the command line would parse them. The entry of a file is its name."""
    options: Options = {}
    for field, entry in filled.items():
        value = _value_of(field, entry)
        if field.piece:
            option, name = field.piece
            options.setdefault(option, []).append(f"{name}={value}")
        else:
            options[field.name] = [value] if field.name in ("baseline", "previous") else value
    ends = {name: options.pop(name, None) for name in ("datasheet_low", "datasheet_high")}
    missing = [name for name, end in ends.items() if end is None]
    if len(missing) == 1:
        raise EntryError(FIELDS[missing[0]], "give both ends of the range, or neither.")
    if not missing:
        options["datasheet"] = [",".join(map(str, ends.values()))]
    return options


def _value_of(field: Field, entry: str) -> str | float | bool:
    if field.type == "number":
        return float(_plain_number(field, entry))
    if field.type == "claim":
        return _plain_number(field, entry.removesuffix("%").strip()) + "%" * entry.endswith("%")
    if field.type == "whole":
        if not re.fullmatch(r"[0-9]{1,18}", entry):
            raise EntryError(field, f"{quoted([entry])} is not a whole number. Correct it.")
        return int(entry)
    if field.type == "choice":
        return choice(field.label, entry, field.choices)
    return True if field.type == "switch" else entry


def _plain_number(field: Field, entry: str) -> str:
    """A number with a decimal point. A comma is taken for one, unless it may mark thousands."""
    signed = entry.replace("−", "-")
    plain = signed.replace(",", ".")
    if _THOUSANDS_OR_DECIMALS.fullmatch(signed):
        either = f"{plain} or {signed.replace(',', '')}"
        raise EntryError(field, f"{quoted([entry])} could be {either}. Write one of those.")
    if not _NUMBER.fullmatch(plain):
        raise EntryError(field, f"{quoted([entry])} is not a number. Write one such as 24.85.")
    return plain
