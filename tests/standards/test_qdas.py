"""Q-DAS files, in both notations."""

import io

import pytest

import bayesgauge as bg
from bayesgauge.io.baseline import read_baseline
from bayesgauge.io.standards.reading import read_standards
from bayesgauge.io.standards.series import Wanted
from bayesgauge.io.table.sheets import FileOptions

BORE, GAP = [25.013, 25.011, 25.016], [0.52, 0.55, 0.51]
BY_KEY = [
    *("K0100 2", "K1001/1 W7", "K2142/0 mm"),
    *("K2002/1 Größe", "K2110/1 24.9", "K2111/1 25.1", "K2213/1 25.012", "K2404/1 0.001"),
    *("K2002/2 Gap", "K2101/2 0.5", "K2112/2 -0.2", "K2113/2 0.4", "K2404/2 0"),
]
IN_LISTS = [
    *("K0100 2", "K1001 W7", "K2002 Größe\x0fGap", "K2142 mm\x0fmm", "K2110 24,9\x0f0,3"),
    *("K2111 2.51E+0001\x0f0,9", "K2213 25.012\x0f", "K2404 0.001"),
]
TIME = "\x1401.02.2020/08:00:00"
ROWS = [f"{a}\x140{TIME}\x0f{b}\x140{TIME}" for a, b in zip(BORE, GAP, strict=True)]
VALUES = {
    "rows": [*ROWS, f"99\x142{TIME}\x0f0\x14255{TIME}", "K0097/1 {7A}"],
    "bare rows": [f"{a}\x0f{b}" for a, b in zip(BORE, GAP, strict=True)] + ["99\x142\x0f"],
    "keys": [
        *(
            line
            for a, b in zip(BORE, GAP, strict=True)
            for line in (f"K0001/1 {a}", f"K0001/2 {b}")
        ),
        *("K0001/1 99", "K0002/1 2", "K0001/2 0", "K0002/2 256"),
    ],
    "keyed lists": [
        *("K0001 99\x0f0", "K0002 2\x0f255"),
        *(f"K0001 {a}\x0f{b}" for a, b in zip(BORE, GAP, strict=True)),
    ],
    "numbered": [
        *(f"K0001/1/{i} {x}" for i, x in [(4, BORE[2]), (1, BORE[0]), (2, 99), (3, BORE[1])]),
        *(f"K0001/2/{i} {x}" for i, x in enumerate([*GAP, 0], 1)),
        *("K0002/1/2 2", "K0002/2/4 255"),
    ],
}


def file_of(lines, encoding="cp1252"):
    return io.BytesIO("".join(f"{line}\r\n" for line in lines).encode(encoding))


def read(source):
    return read_standards("type1", source, FileOptions(), Wanted())


@pytest.mark.parametrize("values", VALUES)
@pytest.mark.parametrize(("header", "encoding"), [(BY_KEY, "cp1252"), (IN_LISTS, "utf-16")])
def test_every_notation_gives_the_same_studies(header, values, encoding):
    studies = read(file_of(header + VALUES[values], encoding))
    bore, gap = studies["Größe"], studies["Gap"]
    assert (bore.data.values, gap.data.values) == (pytest.approx(BORE), pytest.approx(GAP))
    assert bore.stated == (bg.Limits(24.9, 25.1), 25.012, None, 0.001)
    assert gap.stated == (bg.Limits(0.3, 0.9), None, None, None)
    assert (bore.source.measured_in, gap.source.measured_in) == ("mm", "mm")
    assert [(x.count, x.attributes) for x in bore.doubts] == [(1, [2])]
    assert (gap.doubts, gap.source.missing) == ((), 1)


def test_a_limit_of_type_none_is_no_limit():
    assert read(file_of([*BY_KEY, "K2120/1 0", *ROWS]))["Größe"].stated.limits == bg.Limits(
        usl=25.1
    )


def test_counts_of_defects_are_left_out():
    assert len(read(file_of([*BY_KEY, "K2004/2 1", *ROWS]))) == 1


def test_two_parts_may_share_the_name_of_a_characteristic():
    lines = ["K0100 2", "K1001/1 A", "K2002/1 Bore", "K1001/2 B", "K2002/2 Bore", *ROWS]
    assert list(read(file_of(lines))) == ["Bore (A)", "Bore (B)"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["K2202/1 2", *ROWS], "Type 2 study.*order of its values.*export"),
        (["K2220/1 3", *ROWS], "several parts or operators.*export"),
        (["K0001/1/0/1/1/1 25.01"], "order of its values"),
        ([], "without measured values"),
        ([*ROWS, "25.O1\x140\x0f0.5\x140"], 'line 17: "25.O1" is not a number'),
        ([*ROWS, "25.01\x0f0.5\x0f7"], "characteristic 3, which the file does not describe"),
        ([*ROWS, *BY_KEY, *ROWS], "a second Q-DAS file"),
        (["K0002/1 2", *ROWS], "attribute comes before its value"),
        (["K0001/1/1 25.01", "K0001/1/1 25.02"], "given twice"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(lines, message):
    with pytest.raises(bg.InputError, match=message):
        raise read(file_of(BY_KEY + lines))["Größe"]


def test_a_truncated_file_is_refused():
    with pytest.raises(bg.InputError, match="truncated"):
        read(io.BytesIO(file_of(BY_KEY + ROWS).read() + b"25.0"))


def test_production_values_are_a_baseline(tmp_path):
    path = tmp_path / "production.dfq"
    path.write_bytes(file_of(BY_KEY + VALUES["rows"]).read())
    baseline = read_baseline(path, value="gap")
    assert baseline.origin + baseline.offsets == pytest.approx(GAP)
    with pytest.raises(bg.InputError, match="Choose one with --value"):
        read_baseline(path)
    with pytest.raises(bg.InputError, match=r"is a Type 1 study.*--previous"):
        read_baseline(file_of([*BY_KEY, "K2202/0 1", *ROWS]), value="Gap")
