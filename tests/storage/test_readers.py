"""Every format's files open whole, can be saved again, and are refused when a key is wrong."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from known import FIXTURES, differences, holds
from saved_files import as_saved, copy_of, editing, opened

import bayesgauge as bg

pytestmark = pytest.mark.slow

RESULTS = [path for path in sorted(FIXTURES.glob("format*.nc")) if "format" in as_saved(path)[0]]

# The keys of these objects are labels or the user's own words, so any may be there or not.
LABELLED = {
    *("info", "options", "versions", "thresholds", "narrowing", "worth", "verdict", "anova"),
    *("tests", "rules", "risks", "sensitivity", "estimates", "intervals", "_densities"),
    *("terms", "in_error", "c_further", "df"),
}
# Only these hold objects that have keys of their own.
LABELLED_OBJECTS = {"tests", "rules", "risks", "sensitivity", "_densities", "claims", "criteria"}
# A prior has a key for a further term only if that term has a prior of its own.
OF_FURTHER_TERMS = {
    "sd_fixture",
    "sd_unit:fixture",
    "sd_operator:fixture",
    "sd_unit:operator:fixture",
}
# Files of formats 1 and 2 were written both with and without these.
SOMETIMES_WRITTEN = {
    *("info", "design", "at_worst", "_cautions", "c_operator", "c_interaction"),
    *("sd_operator", "sd_interaction", "gap_from_exact", "numerical_error"),
}


def lines_of(result):
    return result.to_dicts() if isinstance(result, bg.Batch) else [result.to_dict()]


def nearly(ours, theirs):
    """SciPy works the ANOVA's p-values out again, and its releases differ in the last bit."""
    return not differences(ours, theirs)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_a_file_opens_as_written_and_loses_nothing_when_saved_again(path, tmp_path):
    loaded = bg.load(path)
    assert holds(lines_of(loaded), as_saved(path), same=nearly)

    loaded.save(tmp_path / "again.nc")
    again = bg.load(tmp_path / "again.nc")
    upgraded = [
        line if "error" in line else line | {"format": max(line["format"], 3)}
        for line in lines_of(loaded)
    ]
    assert lines_of(again) == upgraded
    assert repr(again) == repr(loaded)
    before, after = opened(path), opened(tmp_path / "again.nc")
    assert after.attrs["bayesgauge_format"] == max(before.attrs["bayesgauge_format"], 3)
    for name in set(before.children) - {"records"}:
        assert after[name].to_dataset().identical(before[name].to_dataset()), name


def test_a_prior_on_the_operators_comes_back():
    prior = bg.load(FIXTURES / "format2_operator_prior.nc").prior
    assert prior.sd_operator == bg.LogNormal(1, 0.5)


def objects_in(value, name="record"):
    """Yield every JSON object whose keys the format fixes."""
    if isinstance(value, list):
        for item in value:
            yield from objects_in(item, name)
    elif isinstance(value, dict) and name in LABELLED_OBJECTS:
        yield from objects_in(list(value.values()), "row")
    elif isinstance(value, dict) and name not in LABELLED:
        yield value
        for key, inner in value.items():
            yield from objects_in(inner, key)


@pytest.mark.parametrize(
    ("fixture", "name"),
    [
        ("format1_exact", "record"),
        ("format2_crossed", "record"),
        ("format3_crossed", "record"),
        ("format3_withheld", "record"),
        ("format3_crossed", "deferred"),
        ("format4_expanded", "record"),
        ("format4_expanded", "deferred"),
        ("format4_precision", "record"),
        ("format4_laboratories", "record"),
        ("format4_type1", "record"),
        ("format4_linearity", "record"),
    ],
)
def test_every_missing_or_unknown_key_is_refused(fixture, name):
    tree = opened(FIXTURES / f"{fixture}.nc")
    record = json.loads(tree.attrs[name])
    may_lack = SOMETIMES_WRITTEN if fixture.startswith(("format1", "format2")) else OF_FURTHER_TERMS

    def opens():
        tree.attrs[name] = json.dumps(record)
        try:
            bg.Comparison(tree)
        except (KeyError, ValueError):
            return False
        return True

    overlooked, objects = [], list(objects_in(record))
    for stored in objects:
        whole = dict(stored)
        for key in [*whole, "unheard_of"]:
            if key in whole:
                del stored[key]
            else:
                stored[key] = 1
            if opens() and key not in may_lack:
                overlooked.append(key)
            stored.clear()
            stored.update(whole)
    assert len(objects) > 5
    assert opens()
    assert overlooked == []


@pytest.mark.parametrize("fixture", ["format1_exact", "format2_gaps", "format3_crossed"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda record: record["limits"].pop("kappa"),
        lambda record: record["settings"].update(force_verdicts=True),
        lambda record: record.update(tests=[]),
        lambda record: record["decision"].update(sentence=None, rule="other"),
        lambda record: record["decision"]["ndc"].update(median="many"),
    ],
    ids=["missing", "unknown", "no object", "no such rule", "no number"],
)
def test_the_user_is_told_that_the_file_is_damaged(fixture, damage, tmp_path):
    path = copy_of(fixture, tmp_path)
    with editing(path) as record:
        damage(record)
    with pytest.raises(bg.InputError, match="is damaged"):
        bg.load(path)


def test_an_unknown_code_is_refused(tmp_path):
    path = copy_of("format3_withheld", tmp_path)
    with editing(path) as record:
        record["_withheld"]["head"] = [{"code": "SUSPECT_HISTORY"}]
    with pytest.raises(bg.InputError, match="is damaged"):
        bg.load(path)


def test_an_unknown_key_in_a_batch_is_refused(tmp_path):
    tree = opened(FIXTURES / "format3_batch.nc")
    texts = tree["records"]["json"].values.astype(object)
    texts[0] = texts[0].replace('"kappa":', '"sigmas": 6, "kappa":')
    tree["records"]["json"] = tree["records"]["json"].copy(data=texts)
    tree.to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    with pytest.raises(bg.InputError, match="is damaged"):
        bg.load(tmp_path / "b.nc")


def test_renaming_a_field_or_a_reason_changes_how_no_file_reads(tmp_path):
    """Rename identifiers as an editor would, leaving alone whatever is in quotes."""
    package = shutil.copytree(Path(bg.__file__).parent, tmp_path / "bayesgauge")
    for source in package.rglob("*.py"):
        text = source.read_text(encoding="utf-8")
        renamed = re.sub(r'(?<!")\b(measured_in|SUSPECT_HISTORY)\b(?!")', r"\1_2", text)
        source.write_text(renamed, encoding="utf-8")
    script = (
        "import sys, bayesgauge as bg\n"
        "print(bg.load(sys.argv[1]).study.source.measured_in_2)\n"
        "print(bg.load(sys.argv[2])._assessment.decision.withheld[0].name)"
    )
    paths = [FIXTURES / "format1_exact.nc", FIXTURES / "format3_withheld.nc"]
    command = [sys.executable, "-c", script, *map(str, paths)]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert shown.stdout.split() == ["mm", "SUSPECT_HISTORY_2"]
