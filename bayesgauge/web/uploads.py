"""Files that the user has handed to the page. They are kept in memory."""

import os
import re
from typing import NamedTuple

from bayesgauge.core.files import SIGNATURES
from bayesgauge.core.text import printable

MAX_MEGABYTES = 50
MAX_BYTES = MAX_MEGABYTES * 1024**2
TOO_LARGE = (
    f"The page takes files of up to {MAX_MEGABYTES} MB, and this one is larger. Delete what is not "
    "data, or use the command line, which reads up to 2 GiB."
)

_MOST_BYTES_IN_NAME = 240  # File systems allow 255.
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.IGNORECASE)


class Upload(NamedTuple):
    name: str
    content: bytes

    @property
    def is_saved_result(self) -> bool:
        return self.content.startswith(SIGNATURES["save"])


def file_name(given: str) -> str:
    """A name that can only be that of a file in the folder where it is put.

    >>> file_name("../../etc/passwd"), file_name(".."), file_name("Bore 25 µm.xlsx")
    ('passwd', 'data', 'Bore 25 µm.xlsx')
    """
    last = re.split(r"[/\\]", given)[-1]
    name = "".join(character if printable(character) == character else "_" for character in last)
    if os.name == "nt":
        name = _NOT_ON_WINDOWS.sub("_", name)
    name = name.encode()[-_MOST_BYTES_IN_NAME:].decode(errors="ignore")
    return name.rstrip(". ") or "data"
