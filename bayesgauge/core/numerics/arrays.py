"""Type aliases for arrays, a guard on floating-point settings, and work in blocks."""

from collections.abc import Callable, Mapping
from functools import wraps
from types import EllipsisType
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]


Index: TypeAlias = (
    int | slice | Array | EllipsisType | tuple[int | slice | EllipsisType | None, ...] | None
)


Arguments = ParamSpec("Arguments")


Result = TypeVar("Result")


def usual_float_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For public functions: run under NumPy's and SciPy's defaults, whatever the caller has set.

    Tail probabilities underflow as a matter of course, and must not raise.
    """

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with np.errstate(all="warn", under="ignore"), special.errstate(all="ignore"):
            return function(*args, **kwargs)

    return guarded


def in_blocks(
    function: Callable[[slice], Mapping[str, Any]], count: int, size: int
) -> dict[str, Array]:
    """Work through `count` items, `size` at a time, so that memory is bounded.

    `function` takes a slice of the items, and returns named arrays with those items on the last
    axis. The blocks are joined along that axis.
    """
    blocks = [function(slice(start, start + size)) for start in range(0, count, size)]
    return {name: np.concatenate([block[name] for block in blocks], axis=-1) for name in blocks[0]}
