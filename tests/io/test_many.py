"""Several studies in a file. The second characteristic, z, is 50 − 2y: see conftest.py."""

import io

import pytest

from bayesgauge import read_studies
from bayesgauge.core.errors import InputError


@pytest.fixture
def many(fill):
    return lambda template, **options: read_studies(io.StringIO(fill(template)), **options)


@pytest.mark.parametrize(
    ("template", "options", "names"),
    [
        ("Part,Bore,Length\n{u},{y},{z}", {}, ["Bore", "Length"]),
        ("Part,Bore,Length,More\n{u},{y},{z},{y}", {"value": [2, "length"]}, ["Bore", "Length"]),
        ("Part,Dim1,Dim2\n{u},{y},{z}", {}, ["Dim1", "Dim2"]),
        ("Part,Run,t1,t2\n{u},{t},{y},{z}", {}, ["t1", "t2"]),
        ("Part,Trial1,Trial2\n{u},{y},{z}", {"layout": "long"}, ["Trial1", "Trial2"]),
        ("Part,D,D\n{u},{y},{z}", {}, ["D (column 2)", "D (column 3)"]),
        ("Feature,Part,Value\nBore,{u},{y}\nTotal,{u},{z:.1f}{y!s:.0}", {}, ["Bore", "Total"]),
        ("Side,Part,Value\nL,{u},{y}\nR,{u},{z}{y!s:.0}", {"by": "side"}, ["Side=L", "Side=R"]),
    ],
)
def test_each_study_is_read_and_can_be_read_again(
    template, options, names, many, fill, read, check
):
    studies = many(template, **options)
    assert list(studies) == [study.name for study in studies.values()] == names
    for study, scale in zip(studies.values(), (1, 2), strict=True):
        check(study, scale)
        check(read(fill(template), **study.source.options), scale)
        assert study.warnings == ()


@pytest.mark.parametrize(
    "header",
    [
        "Part,Bore 1,Bore 2,Bore 3,Depth 1,Depth 2,Depth 3",
        "Part,Bore_rep1,Bore_rep2,Bore_rep3,Depth_rep1,Depth_rep2,Depth_rep3",
        ",Bore,,,Depth,,\nPart,Trial 1,Trial 2,Trial 3,Trial 1,Trial 2,Trial 3",
        "Part,Bore,,,Depth,,\n,1,2,3,1,2,3",
        "Part,Bore,,,Depth,,",
    ],
)
def test_characteristics_with_a_column_per_trial(header, many, fill, read, check):
    template = header + "\n{u},{a},{b},{c},-{a},-{b},-{c}"
    studies = many(template)
    assert list(studies) == ["Bore", "Depth"]
    for study in studies.values():
        check(study)
    assert read(fill(template), value="depth").data.values.max() == -9


def test_operators_in_the_header_are_pooled_or_split(many, check):
    template = ",Operator A,,,Operator B,,\nPart,1,2,3,1,2,3\n{u},{a},{b},{c},{c},{a},{b}"
    [pooled] = many(template).values()
    assert (pooled.readings, pooled.warnings[0].code) == (24, "operators-pooled")
    studies = many(template, by="operator")
    assert list(studies) == ["Operator A", "Operator B"]
    for study in studies.values():
        check(study)
        assert study.warnings == ()


def test_numbered_columns_that_could_be_either_get_a_question(many):
    with pytest.raises(InputError, match=r"--layout unit-rows.*--layout long"):
        many("Part,x1,x2\n{u},{y},{y}1")
    # Columns so far apart are no trials, whatever they are called, and that way is not offered.
    with pytest.raises(InputError, match=r"Give --layout long --unit Part\.\n"):
        many("Part,Trial,Reading1,Reading2\n{u},{t},{y},{z}")


def test_broken_characteristic_does_not_stop_the_rest(many, check):
    studies = many("Part,Bad,Good,Flat,Once\n{u},{y},{y},0.0,\n4,oops,,,1.5")
    assert 'row 14, column "Bad": "oops"' in str(studies["Bad"])
    check(studies["Good"])
    assert studies["Flat"].stats.ss_error == 0
    assert "only one unit" in str(studies["Once"])


def test_bad_cell_spoils_only_its_group(many, check):
    studies = many("Feature,Part,Value\nBore,{u},{y}\nDepth,{u},{y}\nDepth,1,oops")
    check(studies["Bore"])
    assert "row 26" in str(studies["Depth"])


def test_each_group_has_its_own_origin(many, check):
    studies = many("Feature,Part,Value\nBore,{u},{y}\nClock,{u},1000000000000{y:04.1f}")
    assert len(studies) == 2
    for study in studies.values():
        check(study)


def test_column_of_characteristics_is_never_pooled(fill, read, check):
    text = fill("Characteristic,Part,Value\nBore,{u},{y}\nDepth,{u},-{y}")
    with pytest.raises(InputError, match=r'"Bore", "Depth".*--where'):
        read(text)
    check(read(text, where={"characteristic": "depth"}))


def test_where_matches_numbers_but_keeps_labels_apart(fill, read, check):
    text = fill("Probe,Part,Value\n2362.,{u},{y}\n063,{u},-{y}\n63,{u},1{y:04.1f}\n07,{u},{y}")
    for wanted, least in ((2362, 9), ("063", -12.8), (63, 109), (7, 9)):
        study = read(text, where={"probe": wanted})
        check(study)
        assert study.data.values.min() == pytest.approx(least)
    with pytest.raises(InputError, match='"063", "63"'):
        read(text, where={"probe": "0063"})


def test_where_sees_labels_given_once(read):
    text = "Part,Side,Value\nA,L,1\n,R,2\n,R,3\nB,L,4\n,R,5\n,R,7\n"
    assert list(read(text, where={"Side": "R"}).data.unit) == [0, 0, 1, 1]
