"""PyMC models, compiled and sampled with nutpie."""
