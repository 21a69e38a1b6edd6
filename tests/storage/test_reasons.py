"""Why a verdict was withheld: by code in format 3, and from the released words before that."""

import pytest
from known import FIXTURES
from saved_files import attribute, copy_of, editing

import bayesgauge as bg
from bayesgauge.analysis.assessment import Difference, Withheld
from bayesgauge.report import verdict
from bayesgauge.storage import codes

pytestmark = pytest.mark.slow

UNCONVERGED = "the sampler did not converge"
POORLY_KNOWN = "PTR hangs on a mean that is poorly known"


def withheld_by_operators(result):
    return {who: each.withheld for who, each in result._assessment.by_operators.items()}


def test_a_reworded_verdict_is_still_withheld_when_loaded(monkeypatch, tmp_path):
    monkeypatch.setattr(verdict, "verdict_sentence", lambda assessment: "We cannot say.")
    suspect = bg.Baseline(n=500, sd=40, doubt=0)
    result = bg.compare(
        bg.Study.from_anova(10, 3, 73, 1), history=suspect, engine="exact", draws=10
    )
    assert result.decision["rules"]["pct_rr"]["class"] == "acceptable"
    result.save(tmp_path / "r.nc")
    assert attribute(tmp_path / "r.nc", "record")["_withheld"] == {
        "head": [{"code": "suspect-history"}],
        "operators": {},
    }
    loaded = bg.load(tmp_path / "r.nc")
    assert (loaded.decision["class"], loaded.decision["sentence"]) == (
        "undecided",
        "We cannot say.",
    )
    assert loaded._assessment.decision.withheld == [Withheld.SUSPECT_HISTORY]


def test_format_3_takes_no_reason_from_a_sentence(tmp_path):
    path = copy_of("format3_crossed", tmp_path)
    with editing(path) as record:
        record["decision"]["sentence"] = f"No verdict, because {UNCONVERGED}."
        record["differences"] = ["The boundary: no such thing."]
    assessment = bg.load(path)._assessment
    assert assessment.decision.withheld == []
    assert assessment.differences == [Difference.HISTORY, Difference.FEW_OPERATORS]


def test_format_3_has_the_reasons_for_the_question_that_does_not_head():
    assert withheld_by_operators(bg.load(FIXTURES / "format3_nested.nc")) == {
        "any": [Withheld.NESTED_PRIOR],
        "these": [],
    }


def test_every_cause_has_a_code_and_the_codes_of_format_3_stay():
    assert [codes.WITHHELD[reason] for reason in Withheld] == [
        *("undefined", "not-converged", "engines-disagree", "contradicts-readings"),
        *("suspect-history", "rounding", "nested-prior", "misleads", "not-recorded"),
    ]
    assert [codes.DIFFERENCES[cause] for cause in Difference] == [
        *("none", "boundary", "model", "prior", "mild-prior", "history", "few-units"),
        *("kind-of-interval", "few-operators", "nested", "few-levels"),
    ]


@pytest.mark.parametrize(
    ("fixture", "head", "by_operators"),
    [
        ("format1_exact", [], {}),
        ("format1_given", [Withheld.CONTRADICTS_READINGS, Withheld.NOT_CONVERGED], {}),
        ("format2_withheld", [Withheld.SUSPECT_HISTORY], {}),
        ("format2_nested", [], {"any": [Withheld.NOT_RECORDED], "these": []}),
        (
            "format2_nested_withheld",
            [Withheld.NESTED_PRIOR],
            {"any": [Withheld.NESTED_PRIOR], "these": []},
        ),
        (
            "format2_misleads",
            [Withheld.MISLEADS],
            {"any": [Withheld.MISLEADS], "these": [Withheld.NOT_RECORDED]},
        ),
    ],
)
def test_an_old_file_gives_up_its_codes(fixture, head, by_operators):
    loaded = bg.load(FIXTURES / f"{fixture}.nc")
    assert loaded._assessment.decision.withheld == head
    assert withheld_by_operators(loaded) == by_operators


def test_an_old_file_gives_up_the_codes_of_its_differences(tmp_path):
    path = copy_of("format2_withheld", tmp_path)
    sentences = {
        "The prior: half-t changes little here.": Difference.MILD_PRIOR,
        "The prior: half-t makes the interval for %R&R 9 to 31, in place of 8 to 40.": (
            Difference.PRIOR
        ),
        "Few units: with 6, the posterior of σ²_u is skewed.": Difference.FEW_UNITS,
        "Something else.": "Something else.",
    }
    with editing(path) as record:
        record["differences"] = list(sentences)
    loaded = bg.load(path)
    assert loaded._assessment.differences == list(sentences.values())
    assert loaded.to_dict()["differences"] == list(sentences)


@pytest.mark.parametrize(
    ("words", "reasons"),
    [
        ("PTR is undefined for this study", [Withheld.UNDEFINED]),
        (
            "rounding puts the recorded readings in a worse class than σ_ε alone",
            [Withheld.ROUNDING],
        ),
        (
            f"%R&R would mislead here, as the first warning explains, {UNCONVERGED} and the draws "
            "disagree with the exact posterior",
            [Withheld.MISLEADS, Withheld.NOT_CONVERGED, Withheld.ENGINES_DISAGREE],
        ),
        (f"{POORLY_KNOWN} and {UNCONVERGED}", [POORLY_KNOWN, Withheld.NOT_CONVERGED]),
        (f"{UNCONVERGED} and it rained", [f"{UNCONVERGED} and it rained"]),
    ],
)
def test_old_words_become_codes_or_stay_text_and_survive_saving(words, reasons, tmp_path):
    path = copy_of("format1_pymc6", tmp_path)
    with editing(path) as record:
        record["decision"]["sentence"] = f"No verdict, because {words}."
    bg.load(path).save(tmp_path / "again.nc")
    for each in (path, tmp_path / "again.nc"):
        assert bg.load(each)._assessment.decision.withheld == reasons


@pytest.mark.parametrize("fixture", ["format2_withheld", "format2_misleads", "format1_given"])
def test_an_old_file_in_unknown_words_is_given_no_verdict(fixture, tmp_path):
    path = copy_of(fixture, tmp_path)
    with editing(path) as record:
        record["decision"]["sentence"] = "We cannot say."
    loaded = bg.load(path)
    assert (loaded.decision["class"], loaded.decision["at_worst"]) == ("undecided", None)
    # A warning of the reader's that withholds the verdict is the reason given, if there is one.
    reason = "attribute study" if fixture == "format2_misleads" else 'says "We cannot say"'
    assert reason in " ".join(repr(loaded).split()).split("No verdict.")[1]


def test_a_file_that_has_lost_its_reasons_is_refused(tmp_path):
    path = copy_of("format3_withheld", tmp_path)
    with editing(path) as record:
        record["_withheld"]["head"] = []
    with pytest.raises(bg.InputError, match="damaged"):
        bg.load(path)
