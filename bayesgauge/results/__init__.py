"""The public doors to an analysis, and the results that they return."""
