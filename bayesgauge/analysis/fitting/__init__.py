"""Fitting a problem both ways, and what sets the two fits side by side."""
