"""`compare` and `compare_many`, and all that goes into their results."""
