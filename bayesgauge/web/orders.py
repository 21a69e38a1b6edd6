"""An order: all that the user has said, checked, as the command that would say the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.options import Options, pairs
from bayesgauge.core.shell import command_line
from bayesgauge.core.text import as_flags, quoted
from bayesgauge.web import form
from bayesgauge.web.kinds import KINDS, SAVED
from bayesgauge.web.uploads import Upload

_FOR_ANY_FILE = ("sheet", "range", "rows", "header", "where", "sep", "decimal", "encoding")
_REPEATED = ("value", "by", "factors", "fixed")
_FLAGS = {"random_seed": "seed"}  # those that are not spelled as their keywords are


@dataclass(frozen=True)
class Order:
    """Files go by paths that are relative to a folder which holds nothing else."""

    command: str
    file: str
    reading: Options
    options: Options

    def words(self) -> list[str]:
        words = ["bayesgauge", self.command, self.file, *as_flags(self.reading)]
        for name, value in self.options.items():
            flag = _FLAGS.get(name, name.replace("_", "-"))
            words += [f"--{flag}"] if value is True else as_flags({flag: value})
        return words

    def command_line(self) -> str:
        """Quoted for the shell of this computer."""
        return command_line(self.words())


def order_from(
    said: Mapping[str, object], upload_of: Callable[[object], Upload]
) -> tuple[Order, dict[str, bytes]]:
    """The order in a request of the page, and the content of its files by their paths."""
    data = upload_of(said.get("data"))
    files: dict[str, bytes] = {}
    file = _place(data, "data", files)
    if data.is_saved_result:
        return Order(SAVED, file, {}, {}), files
    kind = choice("The kind of study", said.get("kind"), KINDS)
    filled = form.filled_in(kind, _mapping(said, "entries"))
    for field, entry in filled.items():
        if field.type == "file":
            filled[field] = _place(upload_of(entry), field.name, files)
    reading = _reading_options(kind, _mapping(said, "reading"))
    return Order(kind, file, reading, form.options_of(filled)), files


def _mapping(said: Mapping[str, object], key: str) -> Mapping[str, object]:
    value = said.get(key, {})
    if not isinstance(value, Mapping):
        raise InputError(f"The request's {key} must be an object. Load the page again.")
    return value


def _place(upload: Upload, purpose: str, files: dict[str, bytes]) -> str:
    """Add the upload to `files`, and return its path. A namesake gets a folder of its own."""
    path = upload.name
    if path.startswith(("-", "~")):  # which a command would take for a flag, or for a home folder
        path = f"./{path}"
    if path.casefold() in {other.casefold() for other in files}:
        path = f"{purpose}/{upload.name}"
    files[path] = upload.content
    return path


def _reading_options(kind: str, given: Mapping[str, object]) -> Options:
    """The reader's options, of the types that the command line would give them."""
    offered = KINDS[kind]
    allowed = {*_FOR_ANY_FILE, *offered.roles, *offered.other_options}
    allowed |= {"layout"} if offered.layouts else set()
    options: Options = {}
    for name, value in given.items():
        if name not in allowed:
            raise InputError(f"This kind of study is not read with {quoted([name])}. Remove it.")
        if isinstance(value, Mapping):
            value = [f"{column}={label}" for column, label in value.items()]
        texts = [str(each) for each in (value if isinstance(value, list) else [value])]
        if not texts:
            continue
        if name == "where":
            options[name] = pairs("--where", texts)
        elif name == "header":
            options[name] = _row_number(texts[0])
        else:
            options[name] = texts if name in _REPEATED else ",".join(texts)
    return options


def _row_number(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"The header's row must be a number, or 0 for none, not {quoted([text])}.")
    return int(text)
