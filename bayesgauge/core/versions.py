"""The versions of the libraries behind a result."""

import platform
from functools import cache
from importlib import metadata

from bayesgauge.version import __version__

_LIBRARIES = ("numpy", "scipy", "xarray", "pymc", "pytensor", "nutpie", "arviz")


@cache
def versions() -> dict[str, str]:
    installed = {"bayesgauge": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            installed[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            installed[name] = "not installed"
    return installed
