"""Sample a PyMC model with nutpie's NUTS, for as long as the standard takes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesgauge.bayes.compat import PyMCModel, outside_any_model
from bayesgauge.bayes.draws import Draws, with_variances
from bayesgauge.bayes.nuts.compiled import CompiledModel
from bayesgauge.bayes.nuts.routes import run_nutpie
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

DRAWS, TUNE = 1500, 400
_LONGER = (1, 4, 16, 64)
_TARGET_ACCEPT = (0.9, 0.97, 0.99, 0.998)
_IF_SMOOTH = 0.8  # in place of the first, which gives a third more effective draws in fewer steps
_MOST_CELLS = 6e7  # draws × parameters that a longer run may hold
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Sampler:
    """Settings for NUTS. With `draws` left as None, it samples until the standard is met.

    A posterior that is known to be `smooth` is then tried with longer steps first.
    """

    draws: int | None
    tune: int | None
    chains: int
    say: Callable[[str], None]
    built_in: bool
    smooth: bool = False

    def sample(
        self,
        model: PyMCModel,
        design: Design,
        history: Sequence[Evidence],
        seed: np.random.SeedSequence,
        right: Callable[[Draws], bool],
    ) -> Draws:
        """A user's model that fails or diverges on a tape may only need PyTensor's rewrites."""

        def prepare(try_tape: bool) -> CompiledModel:
            announce = partial(
                self.say, "Compiling the model, which is done once and can take a minute"
            )
            with outside_any_model():
                return CompiledModel(model, announce, try_tape=try_tape, built_in=self.built_in)

        def run(compiled: CompiledModel) -> Draws:
            dims = {name: list(dims) for name, dims in model.named_vars_to_dims.items()}
            blank = Draws({}, dims=dims, coords=dict(model.coords), history=history, design=design)
            return self._to_standard(compiled, blank, seed, right)

        compiled = prepare(try_tape=True)
        if self.built_in or not compiled.taped:
            return run(compiled)
        with suppress(InputError):
            if not (draws := run(compiled)).diagnostics.divergences:
                return draws
        return run(prepare(try_tape=False))

    def _to_standard(
        self,
        compiled: CompiledModel,
        blank: Draws,
        seed: np.random.SeedSequence,
        right: Callable[[Draws], bool],
    ) -> Draws:
        """Each longer run starts afresh and keeps every k-th draw, so results stay one size.

        Divergences call for smaller steps, not more of them. Draws that are not `right` may have
        missed a small mode, so they call for a longer run too.
        """
        kept = self.draws or DRAWS
        seeds = iter(seed.generate_state(len(_LONGER) + len(_TARGET_ACCEPT)))
        accept = (
            (_IF_SMOOTH, *_TARGET_ACCEPT[1:]) if self.smooth and not self.draws else _TARGET_ACCEPT
        )
        length = care = 0
        while True:
            thin = _LONGER[length]
            tune = self.tune or TUNE * (1 + length + care)
            points, stats = self._run(
                compiled, next(seeds), thin=thin, tune=tune, accept=accept[care]
            )
            values = with_variances(compiled.evaluate(points), "The model", blank.design)
            draws = replace(blank, values=values, sample_stats=stats, thinned=thin)
            found = draws.diagnostics
            if self.draws or self.chains == 1 or (found.meet_standard and right(draws)):
                return draws
            affordable = 4 * thin * kept * self.chains * compiled.size <= _MOST_CELLS
            if found.divergences:
                care += 1
            if not (found.divergences and found.mixed and found.enough):
                length += 1 if affordable else len(_LONGER)
            if care == len(_TARGET_ACCEPT) or length >= len(_LONGER):
                return draws

    def _run(
        self, compiled: CompiledModel, seed: int, *, thin: int, tune: int, accept: float
    ) -> tuple[Array, dict[str, Array]]:
        kept = self.draws or DRAWS
        self.say(f"Sampling {self.chains} chains of {kept * thin:,} draws")
        options = {"draws": kept * thin, "tune": tune, "chains": self.chains, "seed": int(seed)}
        columns = run_nutpie(compiled, options | {"target_accept": accept}, list(_STATS))
        blocks = {name: x.reshape(self.chains, kept, thin, -1) for name, x in columns.items()}
        stats = {ours: blocks[name][:, :, -1, 0] for name, ours in _STATS.items()}
        # A divergence counts even if its draw is thinned away.
        stats["diverging"] = np.asarray(blocks["diverging"].any(axis=(2, 3)))
        return blocks["point"][:, :, -1], stats
