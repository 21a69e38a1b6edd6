"""Writing files so that a failure never damages what is there."""

import errno
import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from bayesgauge.core.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


SIGNATURES = {
    "save": (b"\x89HDF\r\n\x1a\n",),
    "report": (b"<!doctype html>",),
    "csv": ("\ufeffstudy,units,readings,".encode(), "\ufeffstudy,readings,mean,verdict,".encode()),
}
"""How each kind of output may begin."""
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")


def starts_as(path: PathLike, kind: str) -> bool:
    """Return whether a file begins as our outputs of this `kind` do."""
    try:
        with Path(path).expanduser().open("rb") as file:
            return file.read(max(map(len, SIGNATURES[kind]))).startswith(SIGNATURES[kind])
    except OSError:
        return False


def check_output(path: PathLike, inputs: Iterable[PathLike] = (), kind: str = "") -> Path:
    """Return `path` if an output of this `kind` can go there without destroying any data.

    None of the `inputs` may be overwritten. Given a `kind`, a data file or a saved result may be
    overwritten only if it is empty, or an earlier output of that kind.
    """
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
        may_hold_data = target.suffix.lower() in _DATA_SUFFIXES or starts_as(target, "save")
        if kind and may_hold_data and target.stat().st_size and not starts_as(target, kind):
            raise InputError(f"{target} exists and may hold data. Write to another name.")
    return target


@contextmanager
def replacing(path: PathLike, inputs: Iterable[PathLike] = (), kind: str = "") -> Iterator[Path]:
    """Yield a temporary path, and rename it to `path` once it is written in full."""
    target = check_output(path, inputs, kind).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        earlier = target.stat() if target.exists() else None
        if earlier:
            temporary.touch(mode=0o600)  # what is private must not show while it is written
        yield temporary
        if earlier:
            _copy_permissions(earlier, temporary)
        _rename(temporary, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the folder and the free space."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(earlier: os.stat_result, path: Path) -> None:
    """Give `path` the owner, group and mode of the file that it replaces, as far as is allowed."""
    with suppress(OSError, AttributeError):  # Windows has no owners of this kind
        owner = earlier.st_uid if os.geteuid() == 0 else -1  # only root can change it; −1 keeps it
        os.chown(path, owner, earlier.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(earlier.st_mode))


def _rename(temporary: Path, target: Path) -> None:
    try:
        temporary.replace(target)
    except OSError as error:
        # The folder took the temporary file, so what stands in the way is the target itself.
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY):
            raise
        raise InputError(
            f"{target} cannot be replaced: it is open in another program, such as Excel, or is "
            "protected. Close it and try again, or write to another name."
        ) from error


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike] = (), kind: str = "") -> None:
    with replacing(path, inputs, kind) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
