"""Gauge studies analysed both ways."""
