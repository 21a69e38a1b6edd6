"""Many results as one ranked table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayesgauge.core.parameters import PARAMETERS
from bayesgauge.core.rules import CLASSES, RULES
from bayesgauge.core.text import printable
from bayesgauge.report.numbers import MISSING, chance, half_width, span, to_uncertainty
from bayesgauge.report.sections import TextTable

NOT_ANALYSED = "not analysed"
_COLUMNS = ("estimate", "lower", "upper", "median", "credible_lower", "credible_upper")


@dataclass(frozen=True, eq=False)
class Overview:
    table: xr.Dataset
    records: Mapping[str, dict[str, Any]]
    errors: Mapping[str, str]

    @property
    def first(self) -> dict[str, Any]:
        """Any one record, for the settings that all share."""
        return next(iter(self.records.values()), {})

    @property
    def rule(self) -> str:
        return str(self.first["decision"]["rule"]) if self.first else "pct_rr"

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Worst first, by the posterior median of the parameter that heads the verdict."""
        index = pd.Index(self.table["study"].values, name="study", dtype=object)
        facts = {
            name: {
                "units": record["study"]["units"],
                "readings": record["study"]["readings"],
                "verdict": record["decision"]["class"],
                **{f"p_{kind}": record["verdict"][kind] for kind in CLASSES},
                "warnings": " ".join(notice["code"] for notice in record["warnings"]),
                "error": "",
            }
            for name, record in self.records.items()
        } | {
            name: {"verdict": NOT_ANALYSED, "warnings": "", "error": why}
            for name, why in self.errors.items()
        }
        numbers = {f"p_{kind}": float for kind in CLASSES} | {"units": "Int64", "readings": "Int64"}
        order = ["units", "readings", "verdict", *list(numbers)[:3], "warnings", "error"]
        frame = pd.DataFrame([facts[name] for name in index], index=index, columns=order).astype(
            numbers
        )
        table = self.table.reindex({"estimator": ["reml", "bayes"], "method": ["exact", "bayes"]})
        results: dict[str, Any] = {}
        for name in dict.fromkeys([self.rule, "pct_rr", "sd_error", "ptr"]):
            if name in table["parameter"]:
                points, bounds = (
                    table[k].sel(parameter=name).values for k in ("estimate", "interval")
                )
                values = [points[:, 0], *bounds[:, 0].T, points[:, 1], *bounds[:, 1].T]
                results |= {
                    f"{name}_{column}": x for column, x in zip(_COLUMNS, values, strict=True)
                }
        frame = pd.concat(
            [frame.iloc[:, :6], pd.DataFrame(results, index), frame.iloc[:, 6:]], axis=1
        )
        badness = frame[f"{self.rule}_median"].fillna(frame[f"{self.rule}_estimate"])
        cuts = RULES[self.rule].cuts
        return frame.loc[badness.sort_values(ascending=cuts[0] > cuts[1], kind="stable").index]

    def results(self, parameter: str) -> pd.DataFrame:
        """One parameter's six columns, for the studies that were analysed, in rank order."""
        columns = {f"{parameter}_{column}": column for column in _COLUMNS}
        return self.frame.loc[self.frame["error"] == "", list(columns)].rename(columns=columns)

    def grid(self) -> TextTable:
        rows = []
        for name, *values in self.results(self.rule).itertuples():
            record, scale = self.records[name], half_width([values[1:3], values[4:]])
            likeliest = record["decision"]["rules"][self.rule]["likeliest"]
            pairs = [
                MISSING
                if pd.isna(point)
                else f"{to_uncertainty(point, scale)} ({span(ends, scale)})"
                for point, ends in ((values[0], values[1:3]), (values[3], values[4:]))
            ]
            found, p = record["decision"]["class"], record["verdict"].get(likeliest)
            verdict = f"{found} {chance(p)}" if found == likeliest and p is not None else found
            rows.append([name + " !" * bool(record["warnings"]), *pairs, verdict])
        level = f"{100 * self.first['settings']['ci_prob']:g}% " if self.first else ""
        return TextTable(
            f"{PARAMETERS[self.rule].label} with {level}intervals, worst first",
            ["Study", "Classical", "Bayesian", "Verdict"],
            rows,
            "! marks a study with warnings."
            if any(r["warnings"] for r in self.records.values())
            else "",
        )

    def tally(self) -> str:
        counts = self.frame["verdict"].value_counts()
        kinds = [kind for kind in (*CLASSES, "undecided", NOT_ANALYSED) if kind in counts]
        parts = ", ".join(f"{counts[kind]:,} {kind}" for kind in kinds)
        return f"{len(self.frame):,} studies: {parts}."

    def csv(self) -> str:
        frame = self.frame.reset_index()
        for column in ("study", "error"):
            frame[column] = frame[column].map(_inert)
        # The byte-order mark is what makes Excel read the file as UTF-8.
        return "\ufeff" + str(frame.to_csv(index=False, lineterminator="\n"))


def _inert(text: str) -> str:
    """Spreadsheets run a cell that starts with = + - or @, unless an apostrophe comes first.

    Where the list separator is a semicolon, a cell also starts after each of those.
    """
    cells = printable(text).split(";")
    return ";".join("'" * cell.lstrip(' "').startswith(tuple("=+-@")) + cell for cell in cells)
