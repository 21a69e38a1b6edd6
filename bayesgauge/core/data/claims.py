"""What a maker claims of a method's precision."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from bayesgauge.core.errors import InputError, number

SUMS = ("error", "within_lab", "total")
"""What can be claimed: repeatability, within-laboratory precision, and reproducibility."""

_OTHER_NAMES = {"repeatability": "error", "reproducibility": "total"}
_OTHER_NAMES |= {"within_run": "error", "within_laboratory": "within_lab"}
_OTHER_NAMES |= {"intermediate": "within_lab", "within_device": "within_lab"}
_EXAMPLE = 'as in --claim error=2% --claim within_lab=3.4, or {"within_lab": "3.4%"}'


class Claim(NamedTuple):
    """A standard deviation in the units of the readings, or if `relative` a CV in percent."""

    value: float
    relative: bool

    def per_sd(self, mean: float) -> float:
        """The factor that turns a standard deviation into the claim's own units."""
        return 100 / mean if self.relative else 1.0

    def sd(self, mean: float) -> float:
        return self.value / self.per_sd(mean)


Claims: TypeAlias = Mapping[str, Claim]
"""By the name of the sum, in the order of `SUMS`."""


def sum_named(name: object) -> str | None:
    """The one of `SUMS` that a user means, if any."""
    plain = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    plain = _OTHER_NAMES.get(plain, plain)
    return plain if plain in SUMS else None


def checked_claims(given: Mapping[str, object]) -> Claims:
    """A user's claims, each a number for an SD, or text such as "3.4%" for a CV."""
    claims: dict[str, Claim] = {}
    for name, value in given.items():
        of_sum = sum_named(name)
        if of_sum is None:
            raise InputError(
                f"A claim is for error (the repeatability), within_lab or total, and not for "
                f"{name!r}. Write it {_EXAMPLE}."
            )
        if of_sum in claims:
            raise InputError(f"There are two claims for {of_sum}. Give one.")
        claims[of_sum] = value if isinstance(value, Claim) else _claim(of_sum, value)
    return {name: claims[name] for name in SUMS if name in claims}


def _claim(name: str, value: object) -> Claim:
    relative = isinstance(value, str) and value.strip().endswith("%")
    if isinstance(value, str):
        try:
            value = float(value.strip().removesuffix("%"))
        except ValueError:
            raise InputError(
                f"The claim for {name}, {value!r}, is neither an SD nor a CV in percent. Write it "
                f"with a decimal point, {_EXAMPLE}."
            ) from None
    return Claim(number(f"The claim for {name}", value, above=0, below=1e60), relative)
