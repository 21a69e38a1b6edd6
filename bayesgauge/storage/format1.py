"""What is particular to format 1: it gives the reasons for its results only in words.

The words here are copies of those that the releases wrote, and are frozen. They must not follow
any change in `report`. Words that are not among them are kept as text.
"""

from bayesgauge.analysis.assessment import Difference, Withheld
from bayesgauge.storage.fields import Fields
from bayesgauge.storage.gauge_reader import Reasons

_NO_VERDICT = "No verdict, because "
_POORLY_KNOWN_MEAN = "PTR hangs on a mean that is poorly known"
_WITHHELD: dict[str, Withheld | str] = {
    "%R&R is undefined for this study": Withheld.UNDEFINED,
    "PTR is undefined for this study": Withheld.UNDEFINED,
    "Discrimination is undefined for this study": Withheld.UNDEFINED,
    "SNR is undefined for this study": Withheld.UNDEFINED,
    "the sampler did not converge": Withheld.NOT_CONVERGED,
    "the draws disagree with the exact posterior": Withheld.ENGINES_DISAGREE,
    "the posterior contradicts the readings": Withheld.CONTRADICTS_READINGS,
    "it would rest on history that has a warning against it": Withheld.SUSPECT_HISTORY,
    "rounding puts the recorded readings in a worse class than σ_ε alone": Withheld.ROUNDING,
    "rounding puts the recorded readings in a worse class": Withheld.ROUNDING,
    "in a nested study the posterior can be too harsh, and here the confidence interval allows "
    "a better class": Withheld.NESTED_PRIOR,
    "%R&R would mislead here, as the first warning explains": Withheld.MISLEADS,
    # No analysis gives this reason, so it has no code, but it may stand in a list with others.
    _POORLY_KNOWN_MEAN: _POORLY_KNOWN_MEAN,
}
# The sentences on differences hold a study's own numbers, so each is known by one phrase.
_DIFFERENCES = {
    "The intervals for %R&R agree: ": Difference.NONE,
    "The boundary: ": Difference.BOUNDARY,
    "The model: ": Difference.MODEL,
    " makes the interval for %R&R ": Difference.PRIOR,
    " changes little here.": Difference.MILD_PRIOR,
    "The history: ": Difference.HISTORY,
    "Few units: ": Difference.FEW_UNITS,
    "Few parts: ": Difference.FEW_UNITS,
    "The kind of interval: ": Difference.KIND_OF_INTERVAL,
    "Few operators: ": Difference.FEW_OPERATORS,
    "The study is nested, ": Difference.NESTED,
}


def read_reasons(record: Fields) -> Reasons:
    """Recover a record's codes from its sentences."""
    return Reasons(
        withheld=_withheld(record.child("decision")),
        withheld_by_operators={},
        differences=[_difference(sentence) for sentence in record["differences"]],
    )


def shows_withholding(decision: Fields) -> bool:
    """Tell whether a decision shows, apart from any words, that its verdict was withheld."""
    if "at_worst" in decision and decision["at_worst"] is None:
        return True
    head = decision.child("rules").child(decision["rule"])
    overruled = decision["class"] == "undecided" and head["class"] != "undecided"
    return overruled or head["likeliest"] is None


def quoting(sentence: str) -> str:
    """Make a reason of a sentence that withholds a verdict in words that are not known."""
    return f'the saved result says "{sentence.removesuffix(".")}"'


def _withheld(decision: Fields) -> list[Withheld | str]:
    sentence: str = decision["sentence"]
    if sentence.startswith(_NO_VERDICT):
        listed = sentence.removeprefix(_NO_VERDICT).removesuffix(".")
        return _recognise(listed) or [listed]
    return [quoting(sentence)] if shows_withholding(decision) else []


def _recognise(listed: str) -> list[Withheld | str]:
    """Split a list such as "a, b and c" into known reasons. Return none unless all are known.

    The reasons have commas and "and" of their own, so the list is matched from its start.
    """
    if listed in _WITHHELD:
        return [_WITHHELD[listed]]
    for words, reason in _WITHHELD.items():
        for separator in (", ", " and "):
            if listed.startswith(words + separator):
                others = _recognise(listed.removeprefix(words + separator))
                return [reason, *others] if others else []
    return []


def _difference(sentence: str) -> Difference | str:
    for phrase, cause in _DIFFERENCES.items():
        if phrase in sentence:
            return cause
    return sentence
