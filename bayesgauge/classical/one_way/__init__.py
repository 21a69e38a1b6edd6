"""What holds for the one-way design alone: its profile likelihood, theory and power."""
