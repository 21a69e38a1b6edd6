"""The likelihood of the normal model, with μ and every effect integrated out.

"The likelihood" in docs/methods.md derives it. `choice.likelihood_of` picks the implementation:
`blocks` serves any study, and the others are fast paths that the tests hold equal to it.
"""
