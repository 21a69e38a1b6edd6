"""Long tables with a header row."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayesgauge.errors import InputError
from bayesgauge.metrics import Limits
from bayesgauge.numerics import Array
from bayesgauge.study import Source, Study, assemble


@dataclass(frozen=True, eq=False)
class BaselineReadings:
    origin: float
    offsets: Array
    source: Source


def match_name(name: str, candidates: Iterable[str]) -> str | None:
    return next((c for c in candidates if c.strip().lower() == name.strip().lower()), None)


def _frame(source: Any) -> Any:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        return pd.read_csv(source, sep=None, engine="python")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {source}: {error}") from error


def read_study(source: Any, *, unit: Any = None, value: Any = None, **options: Any) -> Study:
    frame = _frame(source)
    unit = unit or match_name("part", frame.columns) or frame.columns[0]
    value = (value[0] if isinstance(value, (list, tuple)) and value else value) or frame.columns[-1]
    codes, labels = pd.factorize(frame[unit].astype(str))
    path = "" if frame is source else str(source)
    return assemble(
        frame[value].to_numpy(float),
        codes,
        list(labels),
        name=options.get("name") or Path(path).stem or "study",
        source=Source(path=path, unit=unit, values=(value,)),
    )


def read_studies(source: Any, **options: Any) -> dict[str, Study | InputError]:
    study = read_study(source, **options)
    return {study.name: study}


def read_baseline(source: Any, *, value: Any = None, **options: Any) -> BaselineReadings:
    frame = _frame(source)
    readings = frame[value or frame.columns[-1]].dropna().to_numpy(float)
    return BaselineReadings(0.0, readings, Source())


def read_limits(source: Any) -> dict[str, Limits]:
    rows = _frame(source).itertuples(index=False)
    return {str(name): Limits(lsl, usl) for name, lsl, usl in rows}
