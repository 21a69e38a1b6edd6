"""Commands as a user's shell must be given them."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:+-]+")


def command_line(words: Iterable[str]) -> str:
    """The words as a line, quoted for a POSIX shell, or on Windows for cmd.exe and PowerShell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_windows(word: str) -> str:
    """Double quotes also keep both shells from acting on & | < > ^ ( ) and the comma.

    A quote within them is doubled, and so are the backslashes before any quote, as the C runtime's
    parser of arguments asks. `subprocess.list2cmdline` quotes for that parser alone, and would
    leave R&R bare.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    escaped = re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + 2 * end[2], word)
    return f'"{escaped}"'
