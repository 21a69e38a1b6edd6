"""From a path, a stream or a DataFrame to grids of cells."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd

from bayesgauge.core.errors import InputError
from bayesgauge.core.files import PathLike
from bayesgauge.io.formats import decoding, frames, qdas, text, workbook
from bayesgauge.io.formats.cells import CellGrid

Readable: TypeAlias = PathLike | IO[bytes] | IO[str] | pd.DataFrame

KeptSheets: TypeAlias = dict[tuple[str, str, str | int | None], dict[str, CellGrid]]
"""The sheets of one workbook, by its checksum, its name and the sheet that was asked for."""

MAX_BYTES = 2 * 1024**3

_KEPT: ContextVar[KeptSheets | None] = ContextVar("kept", default=None)


@dataclass
class Opened:
    """A source's grids by sheet name. Whatever is not a workbook has one, named ""."""

    grids: dict[str, CellGrid]
    path: str = ""
    sha256: str = ""


class OpenedQdas(NamedTuple):
    characteristics: list[qdas.Characteristic]
    place: str
    path: str
    sha256: str
    notes: list[str]


class Content(NamedTuple):
    path: str
    place: str
    data: bytes | str


def rereadable(source: Readable) -> Readable:
    """`source` in a form that can be opened again: a pipe or a stream is read to its end."""
    if isinstance(source, Content):
        return source
    if isinstance(source, (str, os.PathLike)):
        return source if source != "-" and os.path.isfile(source) else _content(source)
    frame = None if hasattr(type(source), "read") else frames.as_pandas(source)
    return _content(source) if frame is None else frame


def path_of(source: Readable) -> str:
    if isinstance(source, Content):
        return source.path
    return os.fsdecode(source) if isinstance(source, (str, os.PathLike)) else ""


def open_source(
    source: Readable,
    sheet: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Opened:
    """Read `source`, telling its format from its content and not from its name."""
    source = rereadable(source)
    if isinstance(source, pd.DataFrame):
        opened = Opened({"": frames.read_frame(source)})
    else:
        path, place, content = source if isinstance(source, Content) else _content(source)
        if isinstance(content, str):
            content, encoding = content.encode("utf-8", "replace"), "utf-8"
        if not content:
            raise InputError(f"{place} is empty. Save or export the data again.")
        digest = hashlib.sha256(content).hexdigest()
        if workbook.is_workbook(content):
            return Opened(_sheets_of(content, digest, place, sheet), path, digest)
        opened = Opened({"": text.read_text(content, place, sep, decimal, encoding)}, path, digest)
    if sheet is not None:
        raise InputError(f"{opened.grids[''].place} is not a workbook. Leave out --sheet.")
    return opened


@contextmanager
def keeping_sheets(kept: KeptSheets) -> Iterator[None]:
    """Keep the last workbook's sheets in `kept`, for a caller that reads it again and again."""
    token = _KEPT.set(kept)
    try:
        yield
    finally:
        _KEPT.reset(token)


def _sheets_of(
    content: bytes, digest: str, place: str, sheet: str | int | None
) -> dict[str, CellGrid]:
    kept, key = _KEPT.get(), (digest, place, sheet)
    if kept is None:
        return workbook.read_sheets(content, place, sheet)
    if any(other[:2] != key[:2] for other in kept):
        kept.clear()
    visible = kept.get((digest, place, None), {})
    if isinstance(sheet, str) and sheet in visible:
        return {sheet: visible[sheet]}
    if key not in kept:
        kept[key] = workbook.read_sheets(content, place, sheet)
    return dict(kept[key])


def is_qdas(source: Readable) -> bool:
    """Whether a `rereadable` source is a Q-DAS file, as its start shows."""
    return decoding.is_qdas(_start_of(source))


def open_qdas(source: Readable, encoding: str | None = None) -> OpenedQdas | None:
    """Read a `rereadable` source if it is a Q-DAS file. Of any other, only the start is read."""
    if not is_qdas(source):
        return None
    path, place, content = source if isinstance(source, Content) else _content(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    lines, notes = decoding.to_text(content, place, encoding)
    digest = hashlib.sha256(content).hexdigest()
    return OpenedQdas(qdas.read_qdas(lines, place), place, path, digest, notes)


def _start_of(source: Readable) -> bytes:
    if isinstance(source, Content):
        start = source.data[: decoding.SNIFFED]
        return start.encode("utf-8", "replace") if isinstance(start, str) else start
    if isinstance(source, (str, os.PathLike)):
        with suppress(OSError), open(source, "rb") as file:  # whoever reads it all says why not
            return file.read(decoding.SNIFFED)
    return b""


def _content(source: object) -> Content:
    path, place = "", "The input"
    try:
        if isinstance(source, str) and source == "-":
            place = "Standard input"
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Pipe data, or name a file.")
            return Content(path, place, _drain(getattr(sys.stdin, "buffer", sys.stdin).read, place))
        if isinstance(source, (str, os.PathLike)):
            path = os.path.expanduser(os.fsdecode(source))
            place = Path(path).name or path
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                _check_bytes(size, place)
                return Content(path, place, file.read() if size else _drain(file.read, place))
        if not hasattr(source, "read"):
            raise InputError(
                f"Cannot read a {type(source).__name__}. Give a path, an open file or a "
                "DataFrame; for an array of readings use Study.from_array."
            )
        return Content(path, place, _drain(source.read, place))
    except InputError:
        raise
    except UnicodeError as error:
        raise InputError(f"{place} cannot be decoded. Open it in binary mode.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {' '.join((path or place).splitlines())[:300]}: {cause}. "
            "Check that it is a readable file."
        ) from error


def _drain(read: Callable[[int], Any], place: str) -> bytes | str:
    pieces, size = [], 0
    while piece := read(1 << 24):
        size += len(piece)
        _check_bytes(size, place)
        pieces.append(piece)
    return "".join(pieces) if pieces and isinstance(pieces[0], str) else b"".join(pieces)


def _check_bytes(size: int, place: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{place} is over the limit of {MAX_BYTES / 1024**3:g} GiB. Split it.")
