"""Real files as they were saved. Expected figures are those published with the reference data."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from bayesgauge import inspect, read_studies, read_study
from bayesgauge.cli import main
from bayesgauge.core.errors import InputError

pytestmark = pytest.mark.slow


def mean_squares(study):
    return float(study.stats.ms_unit), float(study.stats.ms_error)


def codes(study):
    return [notice.code for notice in study.warnings]


def by_pandas(frame, unit, value):
    """The mean squares of a balanced study, from pandas."""
    units = frame.groupby(unit)[value]
    return units.mean().var() * units.size().iloc[0], units.var().mean()


@pytest.mark.parametrize("name", ["AtmWtAg", "SiRstv", "SmLs01", "SmLs04", "SmLs07"])
def test_nist_certified_mean_squares(name, reference_data):
    path = reference_data / "nist" / f"{name}.dat"
    certified = re.findall(r"^(?:Between|Within) \w+ +\d+ +\S+ +(\S+)", path.read_text(), re.M)
    expected = pytest.approx([float(figure) for figure in certified], rel=1e-12, abs=0)
    assert list(mean_squares(read_study(path))) == expected


@pytest.mark.parametrize(
    ("key", "file", "options"),
    [
        ("rail", "rail.csv", {}),
        ("dyestuff", "dyestuff.csv", {}),
        ("dyestuff2", "dyestuff2.csv", {}),
        ("kiehl", "kiehl_automated_30x3.csv", {}),
        ("bland_altman", "bland_altman_cardiac.csv", {"where": {"meth": "RV"}}),
        ("nist_MPC61", "nist_MPC61.DAT", {"unit": 2, "value": 8, "where": {1: 1, 3: 2362}}),
        ("nist_MPC61", "nist_MPC61.DAT", {"value": "average", "where": {"run": 1, "probe": 2362}}),
    ],
)
def test_published_studies(key, file, options, reference_data):
    published = json.loads((reference_data / "expected.json").read_text())
    expected = next(published[name] for name in sorted(published) if name.startswith(key))
    study = read_study(reference_data / "studies" / file, **options)
    assert (study.units, study.readings) == (expected["units"], expected["readings"])
    assert mean_squares(study) == pytest.approx(
        (expected["ms_unit"], expected["ms_error"]), rel=1e-9, abs=0
    )
    assert codes(study) == (["operators-pooled"] if key == "nist_MPC61" else [])


@pytest.mark.parametrize(
    ("file", "expected", "warnings"),
    [
        ("studies/aiag_msa4_crossed.csv", (9.817992716, 0.07856472222), ["operators-pooled"]),
        ("as-saved/cube_part_rows_trial_cols.csv", (0.0301469827, 0.001652760333), []),
        ("as-saved/minimal_serial_measurement.csv", (27.52261765, 92.1326807), []),
        (
            "as-saved/jasp_wide_with_blanks.csv",
            (9 * 2.911846935 + 0.848049609, 0.848049609),
            ["operators-pooled"],
        ),
    ],
)
def test_files_that_need_no_options(file, expected, warnings, reference_data):
    [study] = read_studies(reference_data / file).values()
    assert mean_squares(study) == pytest.approx(expected, rel=1e-9, abs=0)
    assert codes(study) == warnings


def test_methods_are_not_pooled_in_silence(reference_data):
    path = reference_data / "studies/bland_altman_cardiac.csv"
    [notice] = read_study(path).warnings
    assert notice.code == "groups-pooled"
    assert "--by meth" in notice.message
    assert list(read_studies(path, by="meth")) == ["meth=RV", "meth=IC"]


def test_temperature_is_not_taken_for_the_resistivity(reference_data):
    with pytest.raises(InputError, match="--value"):
        read_studies(reference_data / "studies/nist_MPC61.DAT")


def test_surface_heights_by_location(reference_data):
    path = reference_data / "studies/lashkari_surface_data.csv"
    with pytest.raises(InputError, match="--unit"):
        read_studies(path)
    studies = read_studies(path, unit="day", by="Location", value=["sa", "sz"])
    assert len(studies) == 28
    assert sum(np.less(*mean_squares(study)) for study in studies.values()) == 10
    for value, snr in (("sz", 2.0550285), ("sa", 0.5380285)):
        ms_unit, ms_error = mean_squares(studies[f"{value}, Location=6"])
        # The maximum likelihood estimate for 5 units read 3 times.
        assert np.sqrt((0.8 * ms_unit / ms_error - 1) / 3) == pytest.approx(snr, abs=1e-7)


def test_bare_numbers_get_a_question(reference_data):
    path = reference_data / "as-saved/headerless_trial_rows_semicolon.csv"
    with pytest.raises(InputError, match="--layout unit-columns"):
        read_studies(path)
    study = read_study(path, layout="unit-columns")
    assert mean_squares(study) == pytest.approx((437.3283951, 1.480555556), rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"unit": "muestra", "value": "est"}])
def test_spanish_headers_and_decimal_commas(options, reference_data):
    path = reference_data / "as-saved/semicolon_decimal_comma.csv"
    expected = by_pandas(pd.read_csv(path, sep=";", decimal=","), "muestra", "est")
    study = read_study(path, **options)
    assert mean_squares(study) == pytest.approx(expected, rel=1e-11)
    assert codes(study) == ["operators-pooled"]


def test_thirty_one_characteristics(reference_data):
    path = reference_data / "as-saved/gocator_multichar.csv"
    frame, studies = pd.read_csv(path), read_studies(path)
    assert list(studies) == list(frame.columns[3:])
    assert sum(study.stats.ss_error == 0 for study in studies.values()) == 7
    for name, study in studies.items():
        assert mean_squares(study) == pytest.approx(by_pandas(frame, "SN", name), rel=1e-10)
        assert study.data.labels[0] == "063"


def test_workbook_written_by_r(reference_data):
    path = reference_data / "as-saved/r_written_missing_drawing.xlsx"
    frame, studies = pd.read_excel(path, engine="calamine"), read_studies(path)
    assert list(studies) == ["time1", "time2"]
    for name, study in studies.items():
        assert mean_squares(study) == pytest.approx(by_pandas(frame, "prototype", name), rel=1e-11)


@pytest.mark.parametrize(
    ("file", "named"),
    [
        ("type1_bosch.csv", "Type 1"),
        ("type1_jasp.csv", "Type 1"),
        ("bias_aiag.csv", "bias study"),
        ("linearity_aiag.csv", "linearity"),
        ("nested_ep05_glucose.csv", "precision study"),
        ("nested_ep05_ca19_9.csv", "precision study"),
    ],
)
def test_other_kinds_of_study_are_named_and_get_no_verdict(file, named, reference_data):
    result = CliRunner().invoke(main, ["rr", str(reference_data / "other-kinds" / file)])
    assert named in " ".join((result.stdout + result.stderr).split())
    assert result.exit_code == 2 or "No verdict" in result.stdout


@pytest.mark.parametrize("folder", ["operators", "studies", "as-saved", "nist"])
def test_no_true_gauge_study_loses_its_verdict(folder, reference_data):
    found = [
        inspect(path) for path in (reference_data / folder).iterdir() if path.suffix != ".json"
    ]
    studies = [study for each in found for study in each.studies.values()]
    assert len(studies) > 4
    assert [study.name for study in studies if study.cautions] == []
