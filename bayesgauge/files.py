"""Writing files so that a failure never damages what is there."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from bayesgauge.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Return `path` if a file can be written there without destroying one of `inputs`."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it, or use another.")
    if target.exists():
        if not target.is_file():
            raise InputError(f"{target} is not an ordinary file. Give another name.")
        if any(Path(given).exists() and target.samefile(given) for given in inputs):
            raise InputError(f"{target} is an input of this analysis. Write to another name.")
    return target


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a temporary path, and rename it to `path` once it is written in full."""
    target = check_output(path, inputs).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and the free space."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = ()) -> None:
    with replacing(path, inputs) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
