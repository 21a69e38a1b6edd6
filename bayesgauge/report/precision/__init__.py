"""A precision study in a laboratory's words: its tables, plots and report."""
