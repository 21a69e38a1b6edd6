"""Results for people: terminal, notebook, plots and HTML. Nothing here computes a statistic."""
