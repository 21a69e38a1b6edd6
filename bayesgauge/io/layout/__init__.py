"""From columns to their roles: which are readings, and of which units.

`uses` says what each column could be. `candidates` lists the ways in which the table could be a
study, `clues` weighs each, and `choose` takes the one that stands clear, or asks.
"""
