"""What a header or a row label means, and when two names are the same."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS_OF_MEASURE = _set(
    "mm cm m km µm μm um nm pm in inch inches mil mils thou µin μin uin ft micron microns mm2 mm² "
    "mm3 mm³ g mg kg µg μg ug lb lbs oz n kn mn lbf nm n·m ncm pa kpa mpa gpa hpa bar mbar psi s "
    "sec ms µs μs us ns h hz khz mhz ghz rpm v mv µv μv uv kv a ma µa μa ua w mw kw ω kω mω ohm "
    "ohms pf nf uf db dbm ° deg rad mrad °c °f ℃ degc k % ppm ppb l ml µl μl hrc hrb hv hb mm/s m/s"
)

_SIMPLE_MEASURES = UNITS_OF_MEASURE | _set("dl mol mmol µmol μmol umol iu cm3 m3 m2")

_MEASURE_ALIASES = {"micron": "um", "microns": "um", "inch": "in", "inches": "in", "lbs": "lb"}
_MEASURE_ALIASES |= {"thou": "mil", "mils": "mil", "ohms": "ohm", "ω": "ohm"}
_MEASURE_ALIASES |= {"sec": "s", "°": "deg", "degc": "°c", "℃": "°c"}

# Words are written without accents and in lower case, as `words` returns them.
_VOCABULARY = {
    "unit": "part parts unit units serial sn serialno item piece workpiece specimen wafer "
    "prototype subject patient dut device component coupon barcode teil teile pruefling prufling "
    "bauteil seriennummer pieza parte peca pezzo onderdeel деталь 零件 部品 부품",
    # These often name the unit, and often something else.
    "sample": "sample samples id object muestra amostra echantillon campione образец 样品 "
    "試料 시료",
    "lot": "batch lot subgroup group treatment charge lote",
    "trial": "trial trials rep reps repl repeat repeats replicate replicates replication "
    "repetition run runs attempt iteration cycle try round wiederholung versuch durchgang "
    "repeticion replica ensayo intento essai prova 차수",
    "operator": "operator operators op oper appraiser appraisers inspector technician tech "
    "analyst assessor observer rater tester user who prufer pruefer bediener operador operario "
    "analista evaluador operateur operatore оператор 操作员 測定者 측정자",
    "characteristic": "characteristic characteristics char feature dimension dim parameter "
    "variable measurand property metric quantity merkmal caracteristica caracteristique",
    "factor": "method meth location site position gauge gage instrument probe fixture machine "
    "station shift cavity nest lab laboratory setup condition line head channel tool point side",
    "order": "order runorder stdorder index idx row obs observation sequence seq no nr number "
    "num record",
    "date": "date datetime timestamp day month year week datum fecha zeitstempel epoch",
    "time": "time hour zeit uhrzeit hora heure elapsed",
    "note": "note notes remark remarks comment comments status description bemerkung kommentar "
    "pass passfail ok judgement verdict uom",
    "ambient": "temp temperature ambient humidity rh temperatur temperatura luftfeuchte "
    "feuchte humedad humidite umidade sıcaklık nem wilgotnosc teplota vlhkost температура "
    "влажность 温度 湿度 溫度 濕度 온도 습도",
    "setting": "setting settings setpoint program programme recipe",
    "value": "measurement measurements meas measure measured value values val reading readings "
    "result results response actual data messwert messung wert medida medicion valor lectura "
    "mesure valeur misura valore",
    "summary": "cpk ppk ndc grr repeatability reproducibility "
    "mean means average averages avg ave xbar xbarbar rbar range ranges rng sd std "
    "stdev stddev stdv sigma variance var median total totals subtotal sum count cv min max "
    "minimum maximum mittelwert spannweite standardabweichung summe gesamt media promedio rango "
    "moyenne etendue ecarttype standarddeviation 平均 合計 合计",
    "spec": "lsl usl ltl utl lcl ucl tol tolerance nominal nom target spec specification limit "
    "limits reference ref master standard sollwert toleranz nennmass usg osg",
}
_ROLE = {word: role for role, text in _VOCABULARY.items() for word in text.split()}
# Words that qualify a name and leave its meaning alone: "Part no.", "Grand mean".
_FILLER = _set(
    "no nr num number numbers nummer numero id name label code n of the de per grand overall "
    "upper lower plus minus dev deviation test relative rel room air shop"
)
# One of these settles a name whatever its other words: "Oven setpoint", "Bore LSL".
_DECISIVE = _set("date timestamp datetime ambient humidity setting setpoint lsl usl nominal")
_IDENTIFYING = _set("id no nr code")
# What a precision study varies while it measures one sample again and again.
_OCCASIONS = _set(
    "day date week run session shift occasion lab laboratory site tag datum lauf labor dia fecha "
    "laboratorio jour serie"
)
_LEVELS = _set(
    "level niveau nivel concentration conc konzentration material control qc pool standard master "
    "std calibrator crm etalon patron wzorzec"
)
_SCORES = _set("rating score grade rank ranking class category bewertung puntuacion")
_QUANTITIES = _set(
    "length width height depth diameter radius thickness weight mass area volume angle flatness "
    "roundness runout offset gap force torque pressure voltage current resistance lange breite "
    "hohe durchmesser gewicht largo ancho altura diametro peso longueur largeur hauteur"
)
_COUNTED = _set("no nr num number nummer numero id index")
_ORDINALS = _set("first second third fourth fifth sixth st nd rd th initial retest")
_LIMIT_WORDS = {
    "lsl": "lsl ltl lsg usg ugw utg lie lower low lo min minimum",
    "usl": "usl utl osg ogw otg lse upper high hi max maximum",
    "tolerance": "tolerance tol width toleranz tolerancia",
}
_SIDE_OF = {word: side for side, text in _LIMIT_WORDS.items() for word in text.split()}
_QUALIFIERS = {"limit", "spec", "specification", "bound", "value", "total", "band", "range"}
_NUMBERED = re.compile(r"(.*?)[\W_]*(\d+)[\s)\].]*", re.DOTALL)
_BRACKETED = re.compile(r"(.*?\S)\s*[(\[{]([^()\[\]{}]*[^()\[\]{}\d][^()\[\]{}]*)[)\]}]", re.S)
_APPENDED = re.compile(r"(.*?\S)(?:\s+in\s+|\s*[,/]\s*|[\s_]+)([^\s_,/]+)", re.DOTALL)
_WORD = re.compile(r"\d+|[^\W\d_]+")


@lru_cache(maxsize=65536)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, without case or accents: "SerialNo_2" has serial, no and 2."""
    plain = unicodedata.normalize("NFKD", name.replace("x̄", "xbar").replace("X̄", "xbar"))
    if not plain.isascii():
        plain = "".join(c for c in plain if not "\u0300" <= c <= "\u036f")
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return tuple(_WORD.findall(unicodedata.normalize("NFC", plain).casefold()))


@lru_cache(maxsize=65536)
def split_suffix(name: str) -> tuple[str, str]:
    """Part "Bore (mm)" or "bore_mm" into the name and its suffix, which may be empty."""
    name = name.strip()
    if found := _BRACKETED.fullmatch(name):
        return found[1], found[2].strip()
    found = _APPENDED.fullmatch(name)
    # A lone letter after a name is more often a label ("Bore A") than a unit.
    if found and is_measure(found[2]) and (len(found[2]) > 1 or not found[2].isalpha()):
        return found[1], found[2]
    return name, ""


def without_footnote(name: str) -> str:
    """A header without a mark such as *, *) or ¹⁾ at its end."""
    return re.sub(r"(?<=\S)\s*(?:[*†‡]+\)?|[¹²³⁴][)⁾]|(?<=\))\d\))$", "", name)


def is_measure(text: str) -> bool:
    """Whether `text` is a unit of measurement, such as "mm" or "[kg]"."""
    return all(part in _SIMPLE_MEASURES for part in text.strip("()[] ").casefold().split("/", 1))


@lru_cache(maxsize=65536)
def key(name: str) -> str:
    """A name without case, spaces and punctuation, except what tells 1.1 from 11 and X+ from X-."""
    joined = re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))
    return joined + "".join(re.findall(r"^[+-]|[+-]$", name.strip())) if joined else name.strip()


def matches(name: str, candidates: Sequence[str]) -> list[int]:
    """The places of the candidates that are closest to `name`, if any is close enough."""
    if name in candidates:
        return [i for i, candidate in enumerate(candidates) if candidate == name]
    stem = key(split_suffix(name)[0])
    for same in (
        lambda other: other.strip().casefold() == name.strip().casefold(),
        lambda other: key(other) == key(name),
        lambda other: key(other) == stem or key(split_suffix(other)[0]) == key(name),
    ):
        found = [i for i, other in enumerate(candidates) if other and same(other)]
        if found:
            return found
    return []


def match_name(name: str, candidates: Iterable[str]) -> str | None:
    """The one candidate that `name` means, forgiving case, spaces and a unit suffix.

    Returns None if none does, or if several do equally well.

    >>> match_name("bore diameter", ["Length", "Bore_Diameter (mm)"])
    'Bore_Diameter (mm)'
    """
    choices = list(dict.fromkeys(candidates))
    found = matches(name, choices)
    return choices[found[0]] if len(found) == 1 else None


@lru_cache(maxsize=65536)
def role(name: str) -> str:
    """What a column of this name usually holds: a key of the vocabulary, or "" if unknown."""
    parts = tuple(map(_singular, words(split_suffix(name)[0])))
    if not parts:
        return "order" if name.strip() == "#" else ""
    counted = parts[-1] in _COUNTED or name.rstrip().endswith("#")
    if "".join(parts) in _ROLE and not counted:
        return _ROLE["".join(parts)]
    kept = [word for word in parts if word not in _FILLER]
    if not kept:
        return "characteristic" if parts[0] == "test" and parts[1:] == ("name",) else _bare(parts)
    joined = "".join(kept)
    # Compounds: "partid", "SERIALNUMBER", "Teilenummer".
    stem = re.sub(r"(number|nummer|name|num|no|nr|id)$", "", joined)
    roles = {_ROLE.get(word, "") for word in kept}
    if joined in _ROLE or (stem in _ROLE and len(stem) > 2):
        roles = {_ROLE.get(joined) or _ROLE[stem]}
        counted = counted or joined not in _ROLE
    if roles == {"value"}:
        return "trial" if counted else "characteristic" if parts[-1] == "name" else "value"
    if len(roles) == 1:
        return roles.pop()
    if roles == {"operator", "trial"}:
        return "operator"
    if "" in roles:
        return next((_ROLE[word] for word in kept if word in _DECISIVE), "")
    for winner in ("summary", "spec", "order", "date", "time", "ambient", "setting", "note"):
        if winner in roles:
            return winner
    return "unit" if roles <= {"unit", "sample"} else "value" if "value" in roles else ""


@lru_cache(maxsize=65536)
def _singular(word: str) -> str:
    """The word of the vocabulary whose plural this is, or else the word itself."""
    stems = (word.removesuffix(ending) for ending in ("", "s", "es", "en", "n"))
    return next((stem for stem in stems if stem in _ROLE and len(stem) > 3), word)


def _bare(parts: tuple[str, ...]) -> str:
    if "id" in parts:
        return "sample"
    if "test" in parts:
        return "trial" if len(parts) > 1 else ""
    return _ROLE.get(parts[0], "")


def mentions(name: str, *roles: str) -> bool:
    """Whether any word of `name` has one of these roles."""
    return any(_ROLE.get(_singular(word)) in roles for word in words(name))


def names_identifiers(name: str) -> bool:
    """Whether it ends as "Pad Id" and "Job #" do."""
    return bool(_IDENTIFYING & set(words(name)[-1:])) or name.endswith("#")


def names_occasions(name: str) -> bool:
    """Whether it is a word for days, runs or laboratories, with or without a number."""
    kept = [word for word in words(name) if word not in _FILLER and not word.isdecimal()]
    return bool(kept) and all(word.removesuffix("s") in _OCCASIONS for word in kept)


def names_levels(name: str) -> bool:
    """Whether it is a word for things that were chosen to span a range: "Level", "QC pool"."""
    kept = [word.removesuffix("s") for word in words(split_suffix(name)[0]) if word not in _FILLER]
    return bool(kept) and set(kept) <= _LEVELS


def names_scores(name: str) -> bool:
    return bool(_SCORES & set(words(name)))


def names_quantity(name: str) -> bool:
    """Whether it is a thing that gets measured: "Width", "Bore (mm)"."""
    suffix = split_suffix(name)[1]
    return bool(_QUANTITIES & set(words(name))) or (len(suffix) > 1 and is_measure(suffix))


@lru_cache(maxsize=65536)
def stem_of(name: str) -> tuple[str, int | None]:
    """Part "Trial 2 (mm)" into ("Trial", 2). The number is None if the name ends in none."""
    name = split_suffix(name)[0]
    found = _NUMBERED.fullmatch(name)
    if found and len(found[2]) < 19:
        return split_suffix(found[1])[0], int(found[2])
    parts = words(name)
    if _ORDINALS & set(parts) and all(
        word in _ORDINALS or word.isdecimal() or _ROLE.get(word) in ("trial", "value")
        for word in parts
    ):
        return "Trial", None
    if len(parts) == 2 and len(parts[1]) == 1 and parts[0] in _ROLE:
        return name[:-1].strip(" _-."), None
    return name, None


def names_trials(stem: str) -> bool:
    """Whether columns numbered after `stem` are plainly trials: "Reading", "Bore trial"."""
    parts = [word for word in words(stem) if word not in _COUNTED]
    if not parts or parts[-1] in ("value", "val", "result", "data", "wert", "valor"):
        return False
    return _ROLE.get(parts[-1]) in ("trial", "value") or parts[-1] in ("test", "obs", "observation")


def names_units(stem: str) -> bool:
    """Whether labels numbered after `stem` are plainly units: "Part", "Sample no."."""
    return role(stem) in ("unit", "sample", "lot")


def same_measure(one: str, other: str) -> bool:
    """Whether two spellings name one unit of measurement, as "µm" and "micron" do."""
    plain = [re.sub("[µμ]", "u", text.casefold()).strip(". ") for text in (one, other)]
    return len({_MEASURE_ALIASES.get(text, text) for text in plain}) == 1


def characteristic_of(columns: Sequence[str]) -> str:
    """What these columns of readings say was measured, or "" if their names are generic."""
    name = columns[0] if len(columns) == 1 else ""
    stem = stem_of(name)[0]
    return name if len(key(stem)) > 1 and role(name) != "value" and not names_trials(stem) else ""


def limit_named(header: str) -> str:
    """Which it names: "lsl", "usl", "tolerance", a "deviation" from nominal, or none."""
    parts = [w for w in words(split_suffix(header)[0]) if w not in _QUALIFIERS]
    sides = [_SIDE_OF.get(word) for word in parts]
    if sides in (["lsl", "tolerance"], ["usl", "tolerance"]) and "limit" in words(header):
        return sides[0] or ""
    signed = any(sign in header for sign in "±+") or header.strip().startswith(("-", "−"))
    if "tolerance" in sides and (signed or len(sides) > 1):
        return "deviation"
    return sides[0] or "" if len(sides) == 1 else ""
