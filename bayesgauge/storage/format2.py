"""The reader of format 2, which is format 1 with operators. Its keys are frozen too."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from bayesgauge.analysis.assessment import Assessment
from bayesgauge.bayes.priors import prior_with
from bayesgauge.core.data.readings import Factor
from bayesgauge.storage import format1
from bayesgauge.storage.records import Json

_WITHHELD = "of a warning against this study"


def read_comparison(tree: xr.DataTree) -> Assessment:
    found = format1.read_comparison(tree)
    return _extended(found, json.loads(tree.attrs["record"]), tree, first_reading=0)


def read_batch(tree: xr.DataTree) -> dict[str, Assessment | str]:
    outcomes, first_reading = format1.read_batch(tree), 0
    for name, text in zip(outcomes, tree["records"].to_dataset()["json"].values, strict=True):
        if isinstance(found := outcomes[name], Assessment):
            entry, table = json.loads(text), found.table
            own = table.select(
                entry.get("parameters", table.parameters), table.estimators, table.methods
            )
            outcomes[name] = _extended(
                replace(found, table=own), entry["record"], tree, first_reading
            )
            first_reading += found.study.readings if found.study.data else 0
    return outcomes


def _extended(found: Assessment, record: Json, tree: xr.DataTree, first_reading: int) -> Assessment:
    found = replace(
        found,
        table=replace(found.table, wanted=found.settings.estimator),
        study=replace(found.study, cautions=tuple(record.get("_cautions", ()))),
        settings=replace(found.settings, info=record.get("info") or None),
        saved_words=(record["decision"]["sentence"], record["decision"]["disagreement"]),
    )
    if not record["study"].get("operator_labels") or found.study.data is None:
        return found
    rows = slice(first_reading, first_reading + found.study.readings)
    data = replace(
        found.study.data,
        factors={
            **found.study.data.factors,
            "operator": Factor(
                tree["constant_data"].to_dataset()["operator_index"].values[rows],
                np.array(record["study"]["operator_labels"], dtype=object),
            ),
        },
    )
    prior = found.prior
    if prior is not None:
        stored = {key: record["prior"].get(key) for key in ("sd_operator", "sd_interaction")}
        prior = prior_with(
            prior.name,
            (prior.sds | {key: format1.sd_prior(**sd) for key, sd in stored.items() if sd}),
        )
    decisions = {
        name: format1.decision(stored | {"sentence": ""})._replace(
            withheld=[_WITHHELD] if stored["withheld"] else []
        )
        for name, stored in record["decision"]["operators"].items()
    }
    return replace(
        found, study=replace(found.study, data=data), prior=prior, by_operators=decisions
    )
