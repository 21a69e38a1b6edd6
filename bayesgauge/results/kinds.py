"""The kinds of study, by the name that a saved file gives each."""

from typing import Any

import xarray as xr

from bayesgauge.results.gauge_kind import GAUGE_STUDY
from bayesgauge.results.kind import Kind
from bayesgauge.results.precision_kind import PRECISION_STUDY

_KINDS: dict[str, Kind[Any]] = {kind.name: kind for kind in (GAUGE_STUDY, PRECISION_STUDY)}


def kind_in(tree: xr.DataTree) -> Kind[Any]:
    return _KINDS[tree.attrs.get("bayesgauge_study", GAUGE_STUDY.name)]
