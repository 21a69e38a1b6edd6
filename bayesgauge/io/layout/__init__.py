"""From columns to their roles: which are readings, and of which units."""
