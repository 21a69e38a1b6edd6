"""The values that every other layer shares, and the numerical tools under them."""
