"""Classical estimates, intervals and tests for stacks of studies of standards."""
