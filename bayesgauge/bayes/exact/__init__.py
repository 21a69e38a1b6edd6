"""The posterior of the normal model, without a Markov chain and without a seed.

`importance` serves any design, prior and history. `engine` chooses it, or a fast path.
"The importance sampler" in docs/methods.md derives it.
"""
