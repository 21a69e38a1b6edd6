"""Numerical tools that know nothing of gauges.

They use `scipy.special` alone, since importing `scipy.stats` would double the start-up time.
"""
