"""The versions of the libraries behind a result."""

import platform
from functools import cache
from importlib import metadata

from bayesgauge.version import __version__

_LIBRARIES = ("numpy", "scipy", "xarray", "pymc", "pytensor", "nutpie", "arviz")


@cache
def versions() -> dict[str, str]:
    found = {"bayesgauge": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found
