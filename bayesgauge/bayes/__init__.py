"""Priors, the exact engine, PyMC sampling and its diagnostics."""
