"""Bytes in any usual encoding, as UTF-8 with one kind of line end."""

import codecs
import re
from contextlib import suppress

from bayesgauge.core.errors import InputError
from bayesgauge.io import names
from bayesgauge.io.formats.qdas import HOW_TO_EXPORT

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_QDAS_KEY = re.compile(rb"^K[0-9]{4}/[0-9]+ ", re.MULTILINE)
_QDAS_START = re.compile(rb"\s*K0100[ \t]+[0-9]+[ \t]*[\r\n]")
SNIFFED = 8192
"""So many bytes at the start of a file tell what it is."""
# Western text has an accent here and there. Other scripts have whole words of such bytes.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|(?<![A-Za-z])(?:[\x81-\xfe][\x40-\xfe]){2}(?![a-z])")
_WORD = re.compile(rb"[\x80-\xff][\x40-\x7b\x7d-\xff]*")
_SAMPLE = 1 << 18
_PAGES = ("cp949", "cp932", "gb18030", "big5hkscs", "euc_jis_2004", "cp1251", "koi8-r", "cp866")


def to_utf8(content: bytes, place: str, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text of a table, and a note if its encoding was a guess."""
    content, notes = _recoded(content, place, encoding)
    start = content[:SNIFFED]
    if is_qdas(start):
        raise InputError(
            f"{place} is a Q-DAS transfer file, which can be read only for a Type 1 study (type1), "
            f"or as history. {HOW_TO_EXPORT}"
        )
    if b"\0" in content or len(_CONTROL.findall(start)) > len(start) / 50 or start[:5] == b"%PDF-":
        raise InputError(
            f"{place} is binary or damaged: it is neither text nor a workbook. "
            "Save the data as CSV or xlsx."
        )
    if re.match(rb"\s*(<(\?xml|!doctype|html|table)|[\[{]\s*[\[{]|\{\s*\")", start, re.IGNORECASE):
        raise InputError(f"{place} is HTML, XML or JSON. Save the data as CSV or xlsx.")
    return _tidied(content), notes


def to_text(content: bytes, place: str, encoding: str | None) -> tuple[str, list[str]]:
    """`to_utf8` for text that is no table, and may hold control characters."""
    content, notes = _recoded(content, place, encoding)
    return _tidied(content).decode(), notes


def is_qdas(start: bytes) -> bool:
    """Whether a file that starts so, in any usual encoding, is in the Q-DAS transfer format."""
    if encoding := _marked(start):
        start = start.decode(encoding, "ignore").removeprefix("\ufeff").encode()
    return len(_QDAS_KEY.findall(start)) > 1 or _QDAS_START.match(start) is not None


def _recoded(content: bytes, place: str, encoding: str | None) -> tuple[bytes, list[str]]:
    notes = []
    stated = encoding or _marked(content)
    if stated:
        content = _decode(content, place, stated)
    elif not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            page = _code_page(content)
            content = content.decode(page).encode()
            notes.append(f"Not UTF-8, so read as {page}. If names look wrong, give --encoding.")
    return content, notes


def _tidied(content: bytes) -> bytes:
    """Without invisible marks, and with one kind of line end."""
    if not content.isascii():
        content = content.replace(codecs.BOM_UTF8, b"").replace("\u200b".encode(), b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")


def _code_page(content: bytes) -> str:
    """A guess. Digits are the same in every code page, so a wrong one spoils names only."""
    if _OTHER_SCRIPT.search(content[:_SAMPLE]) and not _is_western(content[:_SAMPLE]):
        import chardet

        words = b" ".join(dict.fromkeys(_WORD.findall(content[:_SAMPLE])))
        guesses = chardet.detect_all(words, ignore_threshold=True, include_encodings=_PAGES)
        pages = [codecs.lookup(guess["encoding"]).name for guess in guesses if guess["encoding"]]
        for page in sorted([*pages, *_PAGES], key=lambda page: _oddness(words, page)):
            with suppress(UnicodeDecodeError):
                content.decode(page)
                return page
    # Latin-1 keeps distinct labels distinct, where Windows-1252 has no letter for a byte.
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def _is_western(content: bytes) -> bool:
    """Whether each word with accents has plain letters too, and no capital after a small letter.

    "ÉLÉMENT" is such a word. Where a script has two bytes to a sign, the second may be a plain
    letter too, but the words then come out in no order of case.
    """
    words = {x.decode("cp1252", "replace") for x in re.findall(rb"[A-Za-z\x80-\xff]+", content)}
    accented = [word for word in words if not word.isascii() and len(word) > 2]
    return bool(accented) and all(
        word.isalpha()
        and 2 * sum(map(str.isascii, word)) >= len(word)
        and all(letter.isascii() or letter >= "À" or letter in "œŒ" for letter in word)
        and (word.isupper() or word.islower() or word.istitle())
        for word in accented
    )


def _oddness(words: bytes, page: str) -> tuple[bool, bool]:
    """A short header tells the library little. So words that we know come first, then letters."""
    text = words.decode(page, "replace")
    drawn = any("\u2500" <= character <= "\u25ff" for character in text)
    return not any(map(names.role, text.split())), drawn


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even, odd = content[:4096:2], content[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.05 * len(others):
            return encoding
    return None


def _decode(content: bytes, place: str, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except (LookupError, TypeError) as error:
        raise InputError(
            f"--encoding {encoding!r} is not known. Give one such as utf-8, cp1252 or shift_jis."
        ) from error
    except UnicodeError as error:
        raise InputError(
            f"{place} is truncated or is not {encoding} text. Save it again, or give --encoding."
        ) from error
