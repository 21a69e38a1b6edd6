"""Frequentist estimators, intervals and tests. Arrays in, arrays out."""
