"""Results as JSON and netCDF, and a frozen reader for each released format."""
