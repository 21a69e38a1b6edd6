"""Sample a PyMC model with nutpie's NUTS, until the draws meet the sampling standard.

docs/models.md states the standard, under "Engines".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesgauge.bayes.compat import PyMCModel, outside_any_model
from bayesgauge.bayes.draws import Draws, with_variances
from bayesgauge.bayes.nuts.compiled import CompiledModel
from bayesgauge.bayes.nuts.routes import run_nutpie
from bayesgauge.bayes.nuts.tape import MOST_STEPS, MOST_STEPS_WITHOUT_EFFECTS
from bayesgauge.core.data.evidence import Evidence
from bayesgauge.core.design.terms import Design
from bayesgauge.core.errors import InputError
from bayesgauge.core.numerics.arrays import Array

DRAWS, TUNE = 1500, 400

# Each longer run draws this many times as much, and is thinned back to the size of the first.
_THINNING = (1, 4, 16, 64)
# Each run after a divergence aims at a higher acceptance rate, and so takes smaller steps.
_TARGET_ACCEPT = (0.9, 0.97, 0.99, 0.998)
# On a smooth posterior, a first run at this rate gives a third more effective draws in fewer steps.
_SMOOTH_TARGET_ACCEPT = 0.8
# A longer run may hold this many numbers (draws × parameters) before thinning, which is 480 MB.
_MOST_CELLS = 6e7
# Its thinning times the length of its tape may be this much, which takes about ten minutes.
_MOST_STEPS_FOR_A_DRAW = 1_000_000
# Nutpie's name for each statistic that is kept, and ArviZ's.
_ARVIZ_NAMES = {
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
    """Settings for NUTS.

    Attributes:
        draws: The draws in each chain. If None, it samples until the standard is met.
        tune: The warm-up steps in each chain. If None, they grow with each further run.
        chains: The number of chains.
        say: Is told what is going on, in words for the user.
        built_in: The model is one of ours, so it may go on a tape.
        smooth: The posterior is known to be nearly normal, so longer steps are tried first.
        variances_only: The model has no effects, and so may go on a far longer tape.
    """

    draws: int | None
    tune: int | None
    chains: int
    say: Callable[[str], None]
    built_in: bool
    smooth: bool = False
    variances_only: bool = False

    def sample(
        self,
        model: PyMCModel,
        design: Design,
        history: Sequence[Evidence],
        seed: np.random.SeedSequence,
        agrees_with_exact: Callable[[Draws], bool],
    ) -> Draws:
        """Return the first run that meets the standard and `agrees_with_exact`, or else the last.

        Divergences call for smaller steps. Any other shortfall calls for a longer run, as does
        disagreement, since the chains may have missed a small mode. Each run starts afresh.
        """

        def announce_compiling() -> None:
            self.say("Compiling the model, which is done once and can take a minute")

        most_steps = MOST_STEPS_WITHOUT_EFFECTS if self.variances_only else MOST_STEPS
        with outside_any_model():
            compiled = CompiledModel(
                model, announce_compiling, built_in=self.built_in, most_steps=most_steps
            )
        target_accepts = list(_TARGET_ACCEPT)
        if self.smooth and not self.draws:
            target_accepts[0] = _SMOOTH_TARGET_ACCEPT

        times_lengthened = times_diverged = 0
        for run_seed in seed.generate_state(len(_THINNING) + len(_TARGET_ACCEPT)):
            thinning = _THINNING[times_lengthened]
            points, sample_stats = self._run(
                compiled,
                int(run_seed),
                thinning=thinning,
                tune=self.tune or TUNE * (1 + times_lengthened + times_diverged),
                target_accept=target_accepts[times_diverged],
            )
            with outside_any_model():
                compiled.check_at_draws(points)
            draws = Draws(
                _checked_values(compiled.evaluate(points), design),
                sample_stats,
                dims={name: list(dims) for name, dims in model.named_vars_to_dims.items()},
                coords=dict(model.coords),
                thinned=thinning,
                history=history,
                design=design,
            )
            if self.draws or self.chains == 1:  # one chain has no R-hat, so it would never pass
                break
            diagnostics = draws.diagnostics
            if diagnostics.meet_standard and agrees_with_exact(draws):
                break

            if diagnostics.divergences:
                times_diverged += 1
                if times_diverged == len(_TARGET_ACCEPT):
                    break
            only_diverged = diagnostics.divergences and diagnostics.mixed and diagnostics.enough
            if not only_diverged:
                times_lengthened += 1
                if times_lengthened == len(_THINNING):
                    break
                if _THINNING[times_lengthened] * points.size > _MOST_CELLS:
                    break
                if _THINNING[times_lengthened] * compiled.steps > _MOST_STEPS_FOR_A_DRAW:
                    break
        return draws

    def _run(
        self, compiled: CompiledModel, seed: int, *, thinning: int, tune: int, target_accept: float
    ) -> tuple[Array, dict[str, Array]]:
        """Return one run's points, with the axes (chain, draw, parameter), and its statistics."""
        kept = self.draws or DRAWS
        self.say(f"Sampling {self.chains} chains of {kept * thinning:,} draws")
        options = {
            "draws": kept * thinning,
            "tune": tune,
            "chains": self.chains,
            "seed": seed,
            "target_accept": target_accept,
        }
        columns = run_nutpie(compiled, options, list(_ARVIZ_NAMES))

        # Cut each chain into blocks of `thinning` draws, and keep the last draw of each block.
        blocks_shape = (self.chains, kept, thinning)
        points = columns["point"].reshape(*blocks_shape, compiled.size)[:, :, -1]
        sample_stats = {
            arviz_name: columns[name].reshape(blocks_shape)[:, :, -1]
            for name, arviz_name in _ARVIZ_NAMES.items()
        }
        # A divergence counts even if its draw is thinned away.
        sample_stats["diverging"] = np.asarray(columns["diverging"].reshape(blocks_shape).any(-1))
        return points, sample_stats


def _checked_values(values: dict[str, Array], design: Design) -> dict[str, Array]:
    """Add the design's variances, and refuse draws that would spoil the results.

    Any other variable may be infinite or NaN, and then earns a warning.
    """
    for name in ("mu", *(term.bias for term in design.fixable)):
        if name in values and not np.isfinite(values[name]).all():
            raise InputError(
                f"The model's {name} is infinite or NaN in some draws, and the results rest on it. "
                "Look for an overflow, or the root or logarithm of a negative number."
            )
    return with_variances(values, "The model", design)
