"""What a header or a row label means in a study of standards."""

import re
import unicodedata

from bayesgauge.io import names

# Words are written without accents and in lower case, as `names.words` returns them.
_REFERENCE = {
    *("reference", "references", "ref", "master", "standard", "certified", "known", "true"),
    *("referenz", "referenzwert", "normal", "referencia", "patron", "padrao", "etalon"),
    *("riferimento", "wzorzec", "基準値", "参考值", "기준값"),
}
# A drawing's value is not a certificate's, but a table of standards may have no other.
_NOMINAL = {"nominal", "nom", "target", "sollwert", "nennmass", "setpoint", "expected"}
_UNCERTAINTY = {"sd", "u", "uncertainty"}
_NOT_A_VALUE = {"id", "no", "nr", "number", "name", "serial", "label", "type", "code", "temp"}
_NOT_A_VALUE |= {"dev", "deviation", "error", "bias", "diff", "difference", "distribution"}
_RESOLUTION = {"resolution", "auflosung", "resolucion"}
_QUALIFIERS = {"value", "values", "val", "gauge", "gage", "of", "the", "actual", "size", "valor"}
_NUMBER_IN_HEADER = re.compile(
    r"(\D*?)\s*([-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)(\D*)"
)


def stated_named(header: str) -> str:
    """Which it plainly names: "reference", "reference_sd", "resolution", or none.

    A column called "uncertainty" alone may hold the expanded one, and is not taken for an SD.
    """
    words = set(names.words(names.split_suffix(header)[0])) - _QUALIFIERS
    if words and words <= _REFERENCE:
        return "reference"
    if words and words <= _RESOLUTION:
        return "resolution"
    if words == {"standard", "uncertainty"} or (
        words & _REFERENCE and words - _REFERENCE == {"sd"}
    ):
        return "reference_sd"
    return ""


def mentions_reference(header: str) -> bool:
    """Whether it may name the standards' values, as "solids_REF" does and "Master no." does not."""
    words = set(names.words(header))
    return bool(words & _REFERENCE) and not words & (_NOT_A_VALUE | _UNCERTAINTY)


def mentions_nominal(header: str) -> bool:
    return bool(set(names.words(header)) & _NOMINAL)


def number_in(header: str) -> float | None:
    """The one number in a header such as "2.00", "Ref 2,5" or "10 mm". None for "Part 2"."""
    parts = _NUMBER_IN_HEADER.fullmatch(unicodedata.normalize("NFKC", header).strip())
    if not parts or names.mentions(parts[1], "unit", "sample", "trial", "order", "operator"):
        return None
    return float(parts[2].replace(",", ".").replace("−", "-"))
