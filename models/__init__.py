"""The PyMC models of bayesgauge, one a file. See README.md beside them."""
