"""What users bring: readings, studies, history and limits."""
