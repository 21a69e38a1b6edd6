"""Checks of the readings, the history and the results. Each yields findings."""
