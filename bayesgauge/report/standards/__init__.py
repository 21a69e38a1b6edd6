"""The words, tables, plots and pages of a study of standards."""
