"""The defaults of a study of standards that a user can override, for signatures and `--help`."""

PERCENT, MIN_CG = 20.0, 1.33
