"""Precision studies: how far results on one sample vary, and whether a claim about that holds."""
