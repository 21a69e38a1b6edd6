"""A posterior known by its draws, from our sampler or from anywhere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesgauge.bayes import compat
from bayesgauge.bayes.convergence import convergence
from bayesgauge.bayes.densities import weigh_evidence
from bayesgauge.core.data.history import Evidence
from bayesgauge.core.data.limits import OneLimit
from bayesgauge.core.design.terms import ONE_WAY, Design
from bayesgauge.core.errors import InputError, choice
from bayesgauge.core.numerics.arrays import Array
from bayesgauge.core.user_arrays import as_numbers

MAX_R_HAT = 1.01
MIN_ESS = 1000


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The worst of each measure over μ and the variances. None where it cannot be told.

    `numerical_error` is that of a probability from weighted points.
    """

    chains: int
    draws: int
    thinned: int = 1
    divergences: int | None
    r_hat: float | None
    ess_bulk: float | None
    agrees_with_exact: bool | None = None
    gap_from_exact: float | None = None
    numerical_error: float | None = None

    @property
    def mixed(self) -> bool:
        return self.r_hat is not None and self.r_hat <= MAX_R_HAT

    @property
    def enough(self) -> bool:
        return (self.ess_bulk or 0) >= MIN_ESS

    @property
    def meet_standard(self) -> bool:
        return self.mixed and self.enough and not self.divergences


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws for one study: a `Posterior` for a stack of one.

    Attributes:
        values: Arrays that start with the axes (chain, draw), in the units of the readings.
        sample_stats: The sampler's statistics, under ArviZ's names.
        dims: The names of any further axes of each variable.
        coords: Their labels.
        thinned: One draw was kept out of this many.
        history: The evidence that they were drawn with.
    """

    values: dict[str, Array]
    sample_stats: dict[str, Array] = field(default_factory=dict)
    dims: dict[str, list[str]] = field(default_factory=dict)
    coords: dict[str, Sequence[object] | None] = field(default_factory=dict)
    thinned: int = 1
    history: Sequence[Evidence] = ()
    design: Design = ONE_WAY

    @cached_property
    def bases(self) -> dict[str, Array]:
        names = ["mu", "operator_bias", *self.design.components]
        return self.design.with_bases({k: self.values[k] for k in names if k in self.values})

    def cdf(self, base: str, value: ArrayLike) -> Array:
        limit = np.asarray(value, dtype=float) + np.zeros(1)
        if base not in self.bases:
            return np.full(limit.shape, np.nan)
        below = np.searchsorted(self._sorted[base], limit, side="right") / self.bases[base].size
        return np.where(np.isnan(limit), np.nan, below)

    def quantiles(self, base: str, probabilities: ArrayLike) -> Array:
        p = np.asarray(probabilities, dtype=float)[:, None]
        if base not in self.bases:
            return np.full(p.shape, np.nan)
        ordered = self._sorted[base]
        return np.asarray(np.interp(p, np.linspace(0, 1, ordered.size), ordered))

    def holds(self) -> Array:
        chances = [
            weigh_evidence(p, np.log(p.variance(self.bases)))[1].mean() for p in self.history
        ]
        return np.reshape(chances, (-1, 1))

    def margin_cdf(self, base: str, limit: OneLimit, margin: Array) -> Array:
        if base not in self.bases:
            return np.full(margin.shape, np.nan)
        ordered = np.sort(limit.room(self.bases["mu"]) / np.sqrt(self.bases[base]), None)
        return np.asarray(np.searchsorted(ordered, margin, side="right") / ordered.size)

    def as_draws(self, study: int, shape: tuple[int, int], rng: np.random.Generator) -> "Draws":
        return self

    @cached_property
    def _sorted(self) -> dict[str, Array]:
        return {name: np.sort(values, axis=None) for name, values in self.bases.items()}

    @cached_property
    def diagnostics(self) -> Diagnostics:
        monitored = [self.values[k] for k in ("mu", *self.design.components) if k in self.values]
        diverging = self.sample_stats.get("diverging")
        chains, draws = monitored[0].shape
        each = list(map(convergence, monitored))
        r_hat, ess = np.max([x.r_hat for x in each]), np.min([x.ess_bulk for x in each])
        return Diagnostics(
            chains=chains,
            draws=draws,
            thinned=self.thinned,
            divergences=None if diverging is None else int(diverging.sum()),
            r_hat=float(r_hat) if np.isfinite(r_hat) else None,
            ess_bulk=float(ess) if np.isfinite(ess) else None,
        )


def with_variances(values: Mapping[str, Array], origin: str, design: Design) -> dict[str, Array]:
    """`values` with the design's variances, from the standard deviations if need be."""
    found = dict(values)
    for part in reversed(design.sources):
        variance, sd = f"var_{part}", f"sd_{part}"
        draws = found.get(variance, found.get(sd))
        if draws is None:
            raise InputError(
                f"{origin} has neither {variance} nor {sd}; it has {', '.join(values)}. "
                f"Say which is which, as in var_names={{'{sd}': ...}}."
            )
        if draws.ndim != 2 or not np.isfinite(draws).all() or (draws < 0).any():
            raise InputError(
                f"In {origin.lower()}, {variance} or {sd} must be one finite, non-negative number "
                "for each chain and draw. Check that the right variable is named."
            )
        found.setdefault(variance, draws**2)
    return found


def adopt(posterior: object, var_names: Mapping[str, str] | None, design: Design) -> Draws:
    """Take over draws from an InferenceData, a DataTree, a Dataset or a dict of arrays."""
    group = compat.group_of(posterior, "posterior")
    source = posterior if group is None else group
    if not isinstance(source, Mapping):
        raise InputError("posterior must be an InferenceData, a DataTree, a Dataset or a dict.")
    known = ["mu", *(f"{x}_{part}" for part in reversed(design.sources) for x in ("var", "sd"))]
    known += ["operator_bias"] if design.has_operators else []
    names = {name: name for name in known if name in source}
    if "mu" in names and np.ndim(source["mu"]) > 2:  # Bambi's name for the mean of each reading
        del names["mu"]
    for ours, theirs in (var_names or {}).items():
        choice("In var_names, the key", ours, known)
        names = {k: v for k, v in names.items() if k.split("_")[-1] != ours.split("_")[-1]}
        names[ours] = choice("The posterior's variable", theirs, list(map(str, source)))

    def as_array(variable: ArrayLike) -> Array:
        if isinstance(variable, xr.DataArray) and {"chain", "draw"} <= set(variable.dims):
            variable = variable.transpose("chain", "draw", ...)
        return np.atleast_2d(as_numbers("The posterior's draws", variable))

    listed = {str(name): np.empty(0) for name in source if name not in known}
    chosen = {ours: as_array(source[theirs]) for ours, theirs in names.items()}
    values = with_variances(chosen | listed, "The posterior", design)
    values = {name: values[name] for name in known if name in values and name[:3] != "sd_"}
    shapes = {draws.shape[:2] for draws in values.values()}
    if len(shapes) > 1 or values["var_error"].shape[1] < 4 or not values["var_error"].all():
        raise InputError(
            "The posterior's variables must have the same chains and draws, at least 4 draws, "
            "and an error variance above 0."
        )
    stats = compat.group_of(posterior, "sample_stats")
    if stats is None or "diverging" not in stats:
        return Draws(values, design=design)
    return Draws(values, {"diverging": as_array(stats["diverging"]).astype(bool)}, design=design)
